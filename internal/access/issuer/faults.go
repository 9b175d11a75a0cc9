package issuer

import (
	"log/slog"
	"slices"
	"sync"
)

// What can be wrong, as the log and `pdp keys list` say it.
const (
	keeperFault   = "the token key cannot be read; decisions go on with the keys already known"
	signingFault  = "tokens cannot be signed"
	fleetFault    = "the token keys are not in step with the fleet"
	folderFault   = "the list of token keys cannot be saved"
	localKeyFault = "this replica's private token keys cannot be saved"
)

// faultLog logs a fault when it begins, changes and ends, however often it recurs.
type faultLog struct {
	log    *slog.Logger
	mu     sync.Mutex
	causes map[string]string
}

func (f *faultLog) note(fault string, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch cause, known := f.causes[fault]; {
	case err == nil && known:
		delete(f.causes, fault)
		f.log.Info("a fault has ended", "fault", fault)
	case err != nil && cause != err.Error():
		f.causes[fault] = err.Error()
		f.log.Warn(fault, "error", err)
	}
}

func (f *faultLog) has(fault string) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.causes[fault] != ""
}

func (f *faultLog) list() (lines []string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for fault, cause := range f.causes {
		lines = append(lines, fault+": "+cause)
	}
	slices.Sort(lines)
	return lines
}
