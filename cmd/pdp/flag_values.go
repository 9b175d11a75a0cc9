package main

import (
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"time"

	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/base/units"
)

// byteSize is a flag for an amount that is held in memory, such as 4MiB.
type byteSize int

const maxByteSize = 1 << 30

func (*byteSize) Type() string { return "size" }

func (s *byteSize) String() string {
	if *s < 1<<20 {
		return strconv.Itoa(int(*s))
	}
	return formatSize(int64(*s))
}

func (s *byteSize) Set(text string) error {
	size, err := units.ParseSize(text)
	if err != nil {
		return err
	}
	if size < 1 || size > maxByteSize {
		return errors.New("want a size from 1 byte to " + formatSize(maxByteSize))
	}
	*s = byteSize(size)
	return nil
}

// diskSize is a flag such as 50GiB.
type diskSize int64

func (*diskSize) Type() string { return "size" }

func (s *diskSize) String() string { return formatSize(int64(*s)) }

func (s *diskSize) Set(text string) error {
	size, err := units.ParseSize(text)
	*s = diskSize(size)
	return err
}

func formatSize(count int64) string {
	names := []string{"", "KiB", "MiB", "GiB", "TiB"}
	for count > 0 && count%1024 == 0 && len(names) > 1 {
		count /= 1024
		names = names[1:]
	}
	return strconv.FormatInt(count, 10) + names[0]
}

// longDuration is a duration flag that also takes days and weeks.
type longDuration struct{ pflag.Value }

func (d longDuration) Set(text string) error {
	duration, err := units.ParseDuration(text)
	if err != nil {
		return err
	}
	return d.Value.Set(duration.String())
}

// acceptDays makes a duration flag a longDuration, whichever package defined it.
func acceptDays(flag *pflag.Flag) {
	if flag.Value.Type() != "duration" {
		return
	}
	flag.Value = longDuration{flag.Value}
	if flag.DefValue == "0s" {
		flag.DefValue = "0" // The help leaves out a default only if it can tell that it is zero.
	}
}

// wholeSeconds is a flag that reads a duration and holds seconds.
type wholeSeconds int64

func (*wholeSeconds) Type() string { return "duration" }

func (s *wholeSeconds) String() string {
	if *s == 0 {
		return "0"
	}
	return (time.Duration(*s) * time.Second).String()
}

func (s *wholeSeconds) Set(text string) error {
	duration, err := time.ParseDuration(text)
	if err != nil || duration < time.Second {
		return errors.New("want a duration of at least 1s, such as 90s or 8h")
	}
	*s = wholeSeconds(duration / time.Second)
	return nil
}

// modeFlag is a file's permissions in octal.
type modeFlag fs.FileMode

func (*modeFlag) Type() string { return "mode" }

func (m *modeFlag) String() string { return fmt.Sprintf("%#o", uint32(*m)) }

func (m *modeFlag) Set(text string) error {
	mode, err := strconv.ParseUint(text, 8, 9)
	if err != nil {
		return errors.New("want permissions in octal, such as 0660")
	}
	*m = modeFlag(mode)
	return nil
}
