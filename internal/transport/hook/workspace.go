package hook

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
)

// Each session's workspace is a small file, whose time of change is the session's last event. Every event reads it, so it
// needs neither the lock nor a database. The files lie in 256 folders, and a new session tidies only its own.
const (
	workspacesFolder  = "workspaces"
	workspaceVersion  = 1
	workspaceLifetime = 30 * 24 * time.Hour
	workspacesInShard = 64
)

type storedWorkspace struct {
	Version int    `json:"version"`
	Folder  string `json:"folder"`
}

// workspaceOf returns the workspace that the settings name, or else the folder of the session's first event.
func workspaceOf(settings Settings, event *agent.Event) (string, error) {
	if settings.Workspace != "" {
		return settings.Workspace, nil
	}
	if !path.IsAbs(event.Folder) || len(event.Folder) > disk.MaxPath {
		return "", fmt.Errorf("the event's 'cwd' must be an absolute path of at most %d bytes", disk.MaxPath)
	}
	// The agent is not part of the name, since Copilot runs a project's Claude hooks beside its own.
	digest := sha256.Sum256([]byte(event.Session))
	name := hex.EncodeToString(digest[:16])
	file := filepath.Join(settings.State, workspacesFolder, name[:2], name[2:])
	folder, err := readWorkspace(file)
	if errors.Is(err, fs.ErrNotExist) {
		err = storeWorkspace(file, path.Clean(event.Folder))
		if err == nil {
			folder, err = readWorkspace(file)
		}
	}
	if err != nil {
		return "", fmt.Errorf("the session's workspace cannot be kept in the state folder: %w", err)
	}
	return folder, nil
}

func readWorkspace(file string) (string, error) {
	data, err := os.ReadFile(file)
	if err != nil {
		return "", err
	}
	var stored storedWorkspace
	if err := statedir.DecodeVersioned(file, data, workspaceVersion, &stored); err != nil {
		return "", err
	}
	return stored.Folder, os.Chtimes(file, time.Time{}, time.Now())
}

// storeWorkspace leaves a file that another process has stored first.
func storeWorkspace(file, folder string) error {
	shard := filepath.Dir(file)
	if err := os.MkdirAll(shard, 0o700); err != nil {
		return err
	}
	forgetIdle(shard)
	draft, err := os.CreateTemp(shard, "draft")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())                                                       //nolint:errcheck // One that stays expires.
	data, _ := json.Marshal(storedWorkspace{Version: workspaceVersion, Folder: folder}) // A number and a string always encode.
	if err := fileio.Fill(draft, data); err != nil {
		return err
	}
	if err := os.Link(draft.Name(), file); !errors.Is(err, fs.ErrExist) {
		return err
	}
	return nil
}

// forgetIdle removes the sessions that have expired, and then the longest idle until there is room for one more.
// Another process may be doing the same, so a file that is gone is no error.
func forgetIdle(shard string) {
	entries, _ := os.ReadDir(shard)
	var files []fs.FileInfo
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			files = append(files, info)
		}
	}
	slices.SortFunc(files, func(a, b fs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	for i, info := range files {
		if i+1 >= workspacesInShard || time.Since(info.ModTime()) > workspaceLifetime {
			_ = os.Remove(filepath.Join(shard, info.Name()))
		}
	}
}
