package audit

import (
	"os"
	"sync"
	"testing"
)

func takeTurn(dir string, settings Settings) error {
	log, err := OpenTurn(dir, Options{Settings: settings, Keys: testKeys})
	if err != nil {
		return err
	}
	if err := log.Write(&Record{Event: ToolCallAuthorized}); err != nil {
		return err
	}
	return log.Close()
}

func TestEachTurnSignsItsRecordsAndKeepsTheLogInBounds(t *testing.T) {
	dir := t.TempDir()
	for range 30 {
		check(t, takeTurn(dir, Settings{MaxSize: 2000}))
		if report := wantIntact(t, dir); report.Unsigned != 0 || report.Crashes != 0 || report.Damages != 0 {
			t.Fatalf("a turn left %+v", report)
		}
	}
	if head := wantIntact(t, dir).Head; head.Size < 30 || head.RetainedFrom == 0 {
		t.Errorf("the head is %+v, want 30 records or more, of which the first are removed", head)
	}
}

func TestATurnSignsWhatAKilledOneLeft(t *testing.T) {
	dir := t.TempDir()
	check(t, takeTurn(dir, Settings{}))
	killed, err := OpenTurn(dir, Options{Keys: testKeys})
	check(t, err)
	check(t, killed.Write(&Record{Event: ToolCallAuthorized}))
	check(t, killed.closeFiles())
	check(t, takeTurn(dir, Settings{}))
	if report := wantIntact(t, dir); report.Head.Size != 4 || report.Crashes != 1 {
		t.Errorf("got %+v with %d records, want three and a notice of the crash", report, report.Head.Size)
	}
}

func TestVerifyingBesideTurnsFindsNoFault(t *testing.T) {
	dir := t.TempDir()
	check(t, takeTurn(dir, Settings{}))
	done := make(chan struct{})
	var writer sync.WaitGroup
	defer writer.Wait()
	writer.Go(func() {
		defer close(done)
		for range 100 {
			if err := takeTurn(dir, Settings{}); err != nil {
				t.Error(err)
			}
		}
	})
	for {
		wantIntact(t, dir)
		select {
		case <-done:
			return
		default:
		}
	}
}

func TestALineAddedBetweenTurnsIsAFault(t *testing.T) {
	dir := t.TempDir()
	check(t, takeTurn(dir, Settings{}))
	file := glob(t, dir, "*.jsonl")[0]
	line, err := os.ReadFile(file)
	check(t, err)
	edit(t, file, func(text []byte) []byte { return append(text, line...) })
	wantFault(t, dir, Inserted)
	check(t, takeTurn(dir, Settings{}))
	wantFault(t, dir, Inserted)
}
