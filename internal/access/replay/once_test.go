package replay

import (
	"errors"
	"os"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/fakeclock"
)

func TestSingleUsesOutliveTheProcessUntilTheyExpire(t *testing.T) {
	dir, clock := t.TempDir(), new(fakeclock.Clock)
	start := clock.Now()
	// Each step opens the folder anew, with the one before left open as a killed process leaves it.
	use := func(wait time.Duration, digest byte, expires time.Duration, want bool, wantErr error) {
		t.Helper()
		clock.Advance(wait)
		once, err := OpenOnce(dir, false, clock.Now)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { once.Close() })
		if first, err := once.Use("scope", [32]byte{digest}, start, start.Add(expires)); first != want || !errors.Is(err, wantErr) {
			t.Fatalf("got %v, %v; want %v, %v", first, err, want, wantErr)
		}
	}
	use(0, 1, time.Minute, true, nil)
	use(0, 2, 24*time.Hour, true, nil)
	use(59*time.Second, 1, time.Minute, false, nil)
	use(23*time.Hour, 2, 24*time.Hour, false, nil)
	use(-23*time.Hour, 1, time.Minute, false, ErrForgotten)
	use(26*time.Hour, 2, 24*time.Hour, false, ErrLapsed)
	if files, _ := os.ReadDir(dir); len(files) != 1 {
		t.Errorf("the folder holds %v, want only the forgotten seconds", files)
	}
	use(0, 2, 27*time.Hour, true, nil)
}

func TestSingleUsesAreBounded(t *testing.T) {
	clock := new(fakeclock.Clock)
	once := NewOnce(clock.Now)
	once.limit = 1
	for i, want := range []error{nil, ErrFull, nil} {
		if _, err := once.Use("", [32]byte{byte(i)}, clock.Now(), clock.Now().Add(time.Minute)); !errors.Is(err, want) {
			t.Fatalf("use %d: got %v, want %v", i, err, want)
		}
		clock.Advance(50 * time.Second)
	}
}
