package session

import (
	"cmp"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/setting"
	"github.com/seal-pdp/seal-pdp/internal/policy/workload"
)

// Lifetimes. A session's end is fixed when it is made; its tokens may be shorter, and be refreshed until then.
const (
	defaultTTLSeconds = 3600
	// MaxTTLSeconds is the life of the longest token.
	MaxTTLSeconds = workload.MaxTTLSeconds
	// DefaultMaxAge and MaxAgeSeconds are the default and the bound of [Options].MaxAge.
	DefaultMaxAge = 24 * time.Hour
	MaxAgeSeconds = workload.MaxAgeSeconds
)

// end returns when the session that r asks for ends. now is a whole second.
func (r *Registration) end(now time.Time, maxAge time.Duration) (time.Time, error) {
	oldest := int64(maxAge / time.Second)
	longest := min(MaxTTLSeconds, oldest)
	seconds := cmp.Or(r.MaxAgeSeconds, r.TTLSeconds, min(defaultTTLSeconds, oldest))
	switch {
	case r.TTLSeconds < 0 || r.TTLSeconds > longest:
		return time.Time{}, badField("ttl_seconds must be a whole number from 1 to %d", longest)
	case r.MaxAgeSeconds < 0 || r.MaxAgeSeconds > oldest:
		return time.Time{}, badField("max_age_seconds must be a whole number from 1 to %d, the server's %s",
			oldest, setting.Name("--max-session-age", "limit"))
	case seconds < r.TTLSeconds:
		return time.Time{}, badField("max_age_seconds, the life of the session, cannot be less than ttl_seconds, that of each token")
	case r.ExpiresAt.IsZero():
		return now.Add(time.Duration(seconds) * time.Second), nil
	case r.TTLSeconds != 0:
		return time.Time{}, badField("give ttl_seconds or expires_at, not both")
	case r.MaxAgeSeconds != 0:
		return time.Time{}, badField("give max_age_seconds or expires_at, not both")
	}
	if left := r.ExpiresAt.Unix() - now.Unix(); left < 1 || left > longest {
		return time.Time{}, badField("expires_at must lie within the next %g hours; the server's time is %s",
			float64(longest)/3600, now.UTC().Format(time.RFC3339))
	}
	return time.Unix(r.ExpiresAt.Unix(), 0), nil
}

// tokenLife returns how long a token for r lasts, unless its session ends first.
func (r *Registration) tokenLife() time.Duration {
	if r.MaxAgeSeconds == 0 {
		return MaxTTLSeconds * time.Second
	}
	return time.Duration(cmp.Or(r.TTLSeconds, defaultTTLSeconds)) * time.Second
}

// Refreshable makes r a session that can be refreshed for as long as it asks, or else as the server allows.
// It shortens what is too long, for a registration whose author cannot know the server's limit.
func (v *Service) Refreshable(r Registration) Registration {
	oldest := int64(v.options.MaxAge / time.Second)
	r.MaxAgeSeconds = min(cmp.Or(r.MaxAgeSeconds, oldest), oldest)
	r.TTLSeconds = min(r.TTLSeconds, r.MaxAgeSeconds)
	return r
}
