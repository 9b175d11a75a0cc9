// Package units reads durations and sizes as people write them.
package units

import (
	"errors"
	"math"
	"math/big"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
)

// Day is always 24 hours, whatever the calendar does.
const Day = 24 * time.Hour

var (
	errDuration = errors.New("want a duration such as 200ms, 90s, 1h30m, 90d or 2w, of less than 292 years")
	errSize     = errors.New("want a size such as 4096, 512KiB, 4MiB, 1.5GiB or 50GB")
	errHugeSize = errors.New("the size is too large")

	daysOrWeeks = lazyregexp.New(`[0-9.]+[dw]`)
	sizeForm    = lazyregexp.New(`^\+?(\d{1,30}(?:\.\d{1,30})?) *(?:([kmgtp])(i?))?b?$`)
)

// ParseDuration is [time.ParseDuration] with two more units: d for days and w for weeks.
func ParseDuration(text string) (time.Duration, error) {
	inHours := daysOrWeeks.ReplaceAllStringFunc(text, func(term string) string {
		hoursEach := int64(24)
		if strings.HasSuffix(term, "w") {
			hoursEach *= 7
		}
		count, err := time.ParseDuration(term[:len(term)-1] + "h")
		if err != nil || int64(count) > math.MaxInt64/hoursEach {
			return term // The parser below refuses it.
		}
		return time.Duration(int64(count) * hoursEach).String()
	})
	duration, err := time.ParseDuration(inHours)
	if err != nil {
		return 0, errDuration
	}
	return duration, nil
}

// ParseSize returns a number of bytes, rounded down. Units are read without regard to case, and as Kubernetes
// counts them: KiB and Ki are 1,024 bytes, while kB and k are 1,000.
func ParseSize(text string) (int64, error) {
	parts := sizeForm.FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
	if parts == nil {
		return 0, errSize
	}
	number, prefix := parts[1], parts[2]
	size, _ := new(big.Rat).SetString(number) // The form admits only decimals.
	if prefix == "" && !size.IsInt() {
		return 0, errSize
	}
	step := big.NewRat(1000, 1)
	if parts[3] == "i" {
		step.SetInt64(1024)
	}
	for range strings.Index(" kmgtp", prefix) {
		size.Mul(size, step)
	}
	bytes := new(big.Int).Quo(size.Num(), size.Denom())
	switch {
	case !bytes.IsInt64():
		return 0, errHugeSize
	case bytes.Sign() == 0 && size.Sign() != 0: // To some flags, zero means no limit.
		return 0, errSize
	}
	return bytes.Int64(), nil
}
