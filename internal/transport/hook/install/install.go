// Package install puts a hook command into the settings of a coding agent, and takes it out again.
// All else in those settings stays byte for byte.
package install

import (
	"errors"
	"fmt"
	"slices"

	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
)

// Target says whose settings to change.
type Target struct {
	Agent  agent.Agent
	Scope  Scope
	Places Places
}

// Result is what an installation or a removal did.
type Result struct {
	// File holds the hook, or held it.
	File string
	// Changed is false where the file was as wanted already.
	Changed bool
	// Line is the shell line that the agent runs. A removal has none.
	Line string
	// Obstacles are settings that keep the agent from running the hook. Each is a sentence with its fix.
	Obstacles []string
	// Steps are what else the user has to do or know, as sentences.
	Steps []string
}

// Install has the agent run the command, a program's absolute path and its arguments, at the start of a session and
// before each tool call. It replaces an earlier installation in the same file.
func Install(target Target, command []string) (Result, error) {
	if target.Places.OS == "windows" {
		return Result{}, errors.New("the hook's command needs a POSIX shell: on Windows, install it and the agent inside WSL")
	}
	line, err := shellLine(command)
	if err != nil {
		return Result{}, err
	}
	file, err := openSettings(target)
	if err != nil {
		return Result{}, err
	}
	if err := dialects[target.Agent].register(file.document, line); err != nil {
		return Result{}, file.refusal(err)
	}
	changed, err := file.save()
	if err != nil {
		return Result{}, err
	}
	return Result{
		File:      file.name,
		Changed:   changed,
		Line:      line,
		Obstacles: slices.Concat(unreadable(target, file), switchedOff(target)),
		Steps:     steps(target),
	}, nil
}

// Uninstall removes what [Install] added. A hook that is not there is no error.
func Uninstall(target Target) (Result, error) {
	file, err := openSettings(target)
	if err != nil {
		return Result{}, err
	}
	found, err := dialects[target.Agent].unregister(file.document)
	if err != nil {
		return Result{}, file.refusal(err)
	}
	result := Result{File: file.name, Changed: found}
	switch {
	case !found:
	case target.Agent == agent.Copilot && !file.isLink() && file.document.holdsOnly("version"):
		err = file.remove() // Copilot's hooks have a file each, so this one is ours.
	default:
		_, err = file.save()
	}
	return result, err
}

// Scope says for whom a hook holds.
type Scope string

// The scopes, by the names that --scope takes.
const (
	User    Scope = "user"
	Project Scope = "project"
	Managed Scope = "managed"
)

// Scopes lists all scopes.
var Scopes = []Scope{User, Project, Managed}

// ScopeNamed returns the scope of that name.
func ScopeNamed(name string) (Scope, error) {
	if !slices.Contains(Scopes, Scope(name)) {
		return "", fmt.Errorf("the scope %q is not user, project or managed", name)
	}
	return Scope(name), nil
}
