package testbed

import (
	"path/filepath"
	"strconv"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
)

// clockShim adds the seconds in a file to the wall clock of the process that preloads it.
const clockShim = `
#include <fcntl.h>
#include <stdlib.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

int gettimeofday(struct timeval *now, void *zone) {
	char offset[32] = "";
	int file = open(getenv("CLOCK_OFFSET_FILE"), O_RDONLY);
	if (read(file, offset, sizeof offset - 1) < 0) abort();
	close(file);
	struct timespec real;
	clock_gettime(CLOCK_REALTIME, &real);
	now->tv_sec = real.tv_sec + atol(offset);
	now->tv_usec = real.tv_nsec / 1000;
	return 0;
}
`

// SteppableClock restarts the servers on one clock, and returns a function that sets how far ahead of
// the real time that clock is. It needs a C compiler.
func SteppableClock(t T, servers ...*Redis) (set func(ahead time.Duration)) {
	t.Helper()
	dir := t.TempDir()
	source := WriteFile(t, filepath.Join(dir, "clock.c"), clockShim)
	library := filepath.Join(dir, "clock.so")
	offset := filepath.Join(dir, "offset")
	if output, err := Command("cc", "-shared", "-fPIC", "-o", library, source).CombinedOutput(); err != nil {
		t.Fatalf("cc: %v\n%s", err, output)
	}
	set = func(ahead time.Duration) {
		Check(t, fileio.Replace(offset, strconv.AppendInt(nil, int64(ahead/time.Second), 10), fileio.Private))
	}
	set(0)
	for _, server := range servers {
		server.env = []string{"LD_PRELOAD=" + library, "CLOCK_OFFSET_FILE=" + offset}
		server.Restart(t)
	}
	return set
}
