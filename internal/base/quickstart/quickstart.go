// Package quickstart spares the short process of `pdp hook` the garbage collector, until it has much to collect.
//
// The first collection would come while packages are still being initialised. This package imports almost nothing,
// so that Go initialises it before the large ones.
package quickstart

import (
	"os"
	"runtime/debug"
	"strings"
)

const collectAbove = 256 << 20

func init() {
	// A subcommand, such as the console, may run for long.
	if len(os.Args) > 2 && os.Args[1] == "hook" && strings.HasPrefix(os.Args[2], "-") {
		debug.SetGCPercent(-1)
		debug.SetMemoryLimit(collectAbove)
	}
}
