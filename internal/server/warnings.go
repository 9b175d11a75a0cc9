package server

import (
	"log/slog"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/authoring"
)

// maxLoggedWarnings bounds the lines that one bundle adds to the log.
const maxLoggedWarnings = 100

// reviewer logs what `pdp check` says of each bundle that goes live. It runs in the background, so no reload waits for it.
type reviewer struct {
	log *slog.Logger
	// waiting holds the newest bundle that has not been reviewed.
	waiting chan *bundles.Bundle
}

func newReviewer(log *slog.Logger) *reviewer {
	return &reviewer{log: log, waiting: make(chan *bundles.Bundle, 1)}
}

// offer replaces any bundle that still waits. Calls come one at a time.
func (r *reviewer) offer(bundle *bundles.Bundle) {
	select {
	case <-r.waiting:
	default:
	}
	r.waiting <- bundle
}

// start reviews the first bundle before it returns, and later ones until stop is closed.
func (r *reviewer) start(stop <-chan struct{}) {
	select {
	case bundle := <-r.waiting:
		r.review(bundle)
	default:
	}
	go func() {
		for {
			select {
			case bundle := <-r.waiting:
				r.review(bundle)
			case <-stop:
				return
			}
		}
	}()
}

func (r *reviewer) review(bundle *bundles.Bundle) {
	// The bundle has loaded, so a panic while looking for warnings must not end the server.
	defer func() {
		if fault := recover(); fault != nil {
			r.log.Error("the bundle could not be checked for warnings", "revision", bundle.Revision, "error", fault)
		}
	}()
	report := authoring.Review(bundle, nil)
	var found []authoring.Warning
	for _, problem := range report.Errors {
		found = append(found, authoring.Warning{Problem: problem, Kind: "type_error"})
	}
	found = append(found, report.Warnings...)
	for _, warning := range found[:min(len(found), maxLoggedWarnings)] {
		r.log.Warn("bundle warning", "revision", bundle.Revision, "kind", warning.Kind, "warning", warning.String())
	}
	if more := len(found) - maxLoggedWarnings; more > 0 {
		r.log.Warn("the bundle has more warnings; `pdp check` lists them all", "revision", bundle.Revision, "more", more)
	}
}
