package shell_test

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
)

// TestTranscripts measures the share of real commands that is unreadable. TRANSCRIPTS names a folder of *.jsonl files,
// each line of which is {"cwd", "home", "tool": "bash", "arguments": {"command"}}. With -v it lists those commands.
func TestTranscripts(t *testing.T) {
	folder := os.Getenv("TRANSCRIPTS")
	files, _ := filepath.Glob(filepath.Join(folder, "*.jsonl"))
	if folder == "" || len(files) == 0 {
		t.Skip("TRANSCRIPTS names no folder of transcripts")
	}
	for _, file := range files {
		t.Run(filepath.Base(file)+"/disk", func(t *testing.T) { measure(t, file, disk.Local{}) })
		t.Run(filepath.Base(file)+"/no disk", func(t *testing.T) { measure(t, file, nil) })
	}
}

func measure(t *testing.T, file string, view disk.View) {
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	total, unreadable := 0, 0
	for line := range bytes.Lines(text) {
		var call struct {
			Cwd, Home, Tool string
			Arguments       struct{ Command string }
		}
		if err := json.Unmarshal(line, &call); err != nil {
			t.Fatal(err)
		}
		if call.Tool != "bash" {
			continue
		}
		total++
		reading := shell.Read(call.Arguments.Command, shell.Setting{Folder: call.Cwd, Home: call.Home, Disk: view})
		if len(reading.Unreadable) > 0 {
			unreadable++
			t.Logf("%.90s <- %.130q", reading.Unreadable[0].Reason, reading.Unreadable[0].Part)
		}
	}
	t.Logf("SHARE %d of %d (%.2f%%)", unreadable, total, 100*float64(unreadable)/float64(total))
	if view != nil && unreadable*100 >= total {
		t.Error("1% or more is unreadable")
	}
}
