package rollout

import (
	"context"
	"encoding/json"
	"log/slog"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

const (
	releasesVersion = 1
	releasesName    = "releases.json"
	releasesSpace   = "bundle-releases"
	releasesKey     = "seen"
	keptReleases    = 1000
)

// release is a signed bundle, known only by what its signature covers.
type release struct {
	Revision string `json:"revision"`
	Signed   string `json:"signed"`
}

// releases is the signed bundles that were the newest in their time, oldest first.
type releases struct {
	Version int `json:"version"`
	// Changes tells which of two copies is the later.
	Changes int       `json:"changes"`
	Seen    []release `json:"seen"`
}

// newerThan returns a release that is known to be newer than r: a higher one of its series, or else one that replaced it.
func (l releases) newerThan(r release) (release, bool) {
	if ours, isNumbered := parseRevision(r.Revision); isNumbered {
		for _, seen := range slices.Backward(l.Seen) {
			if theirs, ok := parseRevision(seen.Revision); ok && theirs.series == ours.series && theirs.compare(ours) > 0 {
				return seen, true
			}
		}
	}
	if i := slices.Index(l.Seen, r); i >= 0 && i < len(l.Seen)-1 {
		return l.Seen[len(l.Seen)-1], true
	}
	return release{}, false
}

// with returns the list in which r is the newest. It forgets any release that is newer.
func (l releases) with(r release) releases {
	if _, older := l.newerThan(r); !older && slices.Contains(l.Seen, r) {
		return l
	}
	seen := l.Seen
	if i := slices.Index(seen, r); i >= 0 {
		seen = seen[:i]
	}
	seen = slices.DeleteFunc(slices.Clone(seen), func(other release) bool {
		_, newer := releases{Seen: []release{other}}.newerThan(r)
		return newer
	})
	seen = append(seen, r)
	return releases{releasesVersion, l.Changes + 1, seen[max(0, len(seen)-keptReleases):]}
}

// releaseStore keeps the list where the replicas share it, and a copy in the state folder in case that store loses it.
type releaseStore struct {
	shared records.Store
	path   string
	log    *slog.Logger
	own    releases
	// synced is when the shared list was last asked for.
	synced time.Time
}

func (s *releaseStore) read() error {
	s.own.Version = releasesVersion
	return statedir.Load(s.path, releasesVersion, &s.own, "; deleting it loses only this copy of the list of signed bundles seen")
}

// update changes the later of the two copies, and stores the result in both places. It may call change again.
func (s *releaseStore) update(ctx context.Context, change func(releases) releases) error {
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	s.synced = time.Now()
	var next releases
	err := records.Update(ctx, s.shared, releasesSpace, releasesKey, pinLifetime, func(stored []byte) ([]byte, error) {
		var latest releases
		if stored != nil {
			if err := statedir.DecodeVersioned("the shared list of signed bundles", stored, releasesVersion, &latest); err != nil {
				return nil, err
			}
		}
		if stored == nil || s.own.Changes > latest.Changes {
			latest = s.own
		}
		next = change(latest)
		return json.Marshal(next)
	})
	if err == nil {
		s.keep(next)
	}
	return err
}

// keep replaces the copy in the state folder. A full disk must not delay a bundle.
func (s *releaseStore) keep(next releases) {
	if next.Changes == s.own.Changes && slices.Equal(next.Seen, s.own.Seen) {
		return
	}
	s.own = next
	if err := fileio.ReplaceJSON(s.path, next); err != nil {
		s.log.Error("the list of signed bundles could not be saved", "error", err)
	}
}
