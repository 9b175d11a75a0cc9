package replay

import (
	"errors"
	"testing"
	"time"
)

func TestOneOwnerCannotFillARecord(t *testing.T) {
	const limit = 1000
	now, entries := time.Unix(1_800_000_000, 0), 0
	shares := NewShares(limit, func() time.Time { return now })
	hog, other := Owner{Subject: "a"}, Owner{Tenant: "t", Subject: "a"}
	fill := func(owner Owner, isNew bool) (err error) {
		for i := 0; i < limit && err == nil; i++ {
			_, err = shares.Add(owner, entries, now.Add(time.Hour), func() (bool, error) {
				if isNew {
					entries++
				}
				return isNew, nil
			})
		}
		return err
	}
	if err := fill(hog, true); !errors.Is(err, ErrShare) || entries != limit*3/4 {
		t.Fatalf("one owner added %d entries, and then got %v", entries, err)
	}
	if err := fill(other, false); err != nil {
		t.Errorf("copies of another's envelopes used up its share: %v", err)
	}
	if err := fill(other, true); !errors.Is(err, ErrShare) || entries != limit*7/8 {
		t.Errorf("two owners added %d entries, and then got %v", entries, err)
	}
	now = now.Add(time.Hour + shareWidth*time.Second)
	if taken := shares.takenBy(hog); taken != 0 || len(shares.expiring) != 0 {
		t.Errorf("%d expired entries still count", taken)
	}
}
