package units

import (
	"math"
	"strconv"
	"testing"
	"time"
)

func TestDurations(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"0": 0, "0d": 0, "200ms": 200 * time.Millisecond, "90d": 90 * Day, "2w": 14 * Day, "1.5d": 36 * time.Hour,
		"1w2d3h": 9*Day + 3*time.Hour, "12h1d": 36 * time.Hour, "-1d12h": -36 * time.Hour, "106751d": 106751 * Day,
	} {
		if got, err := ParseDuration(text); err != nil || got != want {
			t.Errorf("%q is %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "d", "90", "1days", "1ds", "1dd", "1..2d", "1d-2h", "106752d", "15251w", "106751d24h", "213504d"} {
		if got, err := ParseDuration(text); err == nil {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}

func TestSizes(t *testing.T) {
	for text, want := range map[string]int64{
		"0": 0, "010": 10, "100B": 100, "4KiB": 4 << 10, "4 MiB": 4 << 20, "4Mi": 4 << 20, "4mib": 4 << 20, "1GiB": 1 << 30,
		"1.5GiB": 3 << 29, "0.1KiB": 102, "50GB": 50e9, "512k": 512e3, "2TiB": 2 << 40, "9223372036854775807": math.MaxInt64,
	} {
		if got, err := ParseSize(text); err != nil || got != want {
			t.Errorf("%q is %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "GiB", "-1", "1.5", "1iB", "1e3", "0x10", "1,000", "0.0001KiB", "8388608TiB", "17179869184GiB"} {
		if got, err := ParseSize(text); err == nil {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"1w2d3h", "1.5GiB", "200ms", "4096"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := ParseDuration(text)
		if want, plainErr := time.ParseDuration(text); plainErr == nil && (err != nil || got != want) {
			t.Errorf("%q is %v, %v; Go reads %v", text, got, err, want)
		}
		size, err := ParseSize(text)
		if want, plainErr := strconv.ParseInt(text, 10, 64); size < 0 || err == nil && plainErr == nil && size != want {
			t.Errorf("%q is %d bytes", text, size)
		}
	})
}
