// Package buildinfo says which build of pdp this is.
package buildinfo

import (
	"cmp"
	"runtime"
	"runtime/debug"
)

// Info describes a build. A field is empty when the build did not record it.
type Info struct {
	Version string `json:"version"`
	Commit  string `json:"commit,omitempty"`
	Go      string `json:"go"`
	OPA     string `json:"opa,omitempty"`
}

// Read returns what the Go toolchain recorded in the binary.
func Read() Info {
	info := Info{Version: "(devel)", Go: runtime.Version()}
	build, ok := debug.ReadBuildInfo()
	if !ok {
		return info
	}
	info.Version = cmp.Or(build.Main.Version, info.Version)
	for _, setting := range build.Settings {
		if setting.Key == "vcs.revision" {
			info.Commit = setting.Value
		}
	}
	for _, module := range build.Deps {
		if module.Path == "github.com/open-policy-agent/opa" {
			info.OPA = module.Version
		}
	}
	return info
}
