package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"
)

const (
	barWidth = 30
	// barInterval is also the wait before the first drawing, so that quick work shows no bar.
	barInterval = 100 * time.Millisecond
)

// progressBar is one line that is redrawn in place. A nil progressBar draws nothing.
type progressBar struct {
	out   io.Writer
	label string
	total int64
	drawn time.Time
	shown int // the length of the line on the screen
}

// newProgressBar returns nil unless out is a terminal and total is known.
func newProgressBar(out io.Writer, label string, total int64) *progressBar {
	file, ok := out.(*os.File)
	if !ok || total <= 0 {
		return nil
	}
	if info, err := file.Stat(); err != nil || info.Mode()&os.ModeCharDevice == 0 {
		return nil
	}
	return &progressBar{out: out, label: label, total: total, drawn: time.Now()}
}

// set says how much of the total is done. It is cheap enough to call for each item.
func (b *progressBar) set(done int64) {
	if b == nil || time.Since(b.drawn) < barInterval {
		return
	}
	share := min(max(float64(done)/float64(b.total), 0), 1)
	line := fmt.Sprintf("%s [%-*s] %3.0f%%", b.label, barWidth, strings.Repeat("#", int(share*barWidth)), share*100)
	fmt.Fprint(b.out, "\r", line)
	b.drawn = time.Now()
	b.shown = len(line)
}

// clear removes the bar from the screen.
func (b *progressBar) clear() {
	if b != nil && b.shown > 0 {
		fmt.Fprintf(b.out, "\r%*s\r", b.shown, "")
		b.shown = 0
	}
}
