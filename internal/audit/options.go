package audit

import (
	"cmp"
	"context"
	"encoding/json"
	"log/slog"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/evidence"
)

// The defaults of [Settings].
const (
	DefaultHeadEvery      = 2 * time.Second
	DefaultFileSize       = 128 << 20
	DefaultUnverifiedRate = 16 << 10
	DefaultSubjectRate    = 16 << 10
)

// Settings are what the operator chose. The zero value has the defaults.
type Settings struct {
	// Sync makes Write wait until the record is on the disk.
	Sync      bool
	HeadEvery time.Duration
	// FileSize is the size at which a new file begins.
	FileSize int64
	// Retain and MaxSize remove the oldest files. Zero keeps them.
	Retain  time.Duration
	MaxSize int64
	// UnverifiedRate is how many bytes a second the records of unverified requests may take.
	UnverifiedRate int
	// SubjectRate is the same for the dispensable records of each subject.
	SubjectRate int
	// AllowedRate is the same for each subject's allowed calls, which [Log.Overdrawn] reports on. Zero is no limit.
	AllowedRate int
}

// Signer signs tree heads.
type Signer interface {
	Sign(ctx context.Context, document any) (json.RawMessage, error)
	Public() evidence.Keys
}

// Options opens a log. Only Keys is required.
type Options struct {
	Settings
	Keys Signer
	Log  *slog.Logger
}

func (o Options) withDefaults() Options {
	o.HeadEvery = cmp.Or(o.HeadEvery, DefaultHeadEvery)
	o.FileSize = cmp.Or(o.FileSize, DefaultFileSize)
	if o.MaxSize > 0 {
		// Whole files are removed, so one must be a small part of the whole.
		o.FileSize = min(o.FileSize, o.MaxSize/8)
	}
	o.UnverifiedRate = cmp.Or(o.UnverifiedRate, DefaultUnverifiedRate)
	o.SubjectRate = cmp.Or(o.SubjectRate, DefaultSubjectRate)
	o.Log = cmp.Or(o.Log, slog.New(slog.DiscardHandler))
	return o
}
