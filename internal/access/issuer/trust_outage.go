package issuer

import (
	"sync/atomic"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
)

// outage remembers when an unbroken run of failures began.
type outage struct{ began atomic.Pointer[time.Time] }

func (o *outage) note(err error) {
	if err == nil {
		o.began.Store(nil)
	} else {
		o.began.CompareAndSwap(nil, new(time.Now()))
	}
}

// FailingSince returns when a source from [Trust] began to fail, or the zero time while it works.
func FailingSince(source envelope.KeySource) time.Time {
	var began *time.Time
	switch source := source.(type) {
	case *trustedFile:
		source.Keys() // A file is looked at only when its keys are wanted.
		began = source.outage.began.Load()
	case *trustedURL:
		began = source.outage.began.Load()
	}
	if began == nil {
		return time.Time{}
	}
	return *began
}
