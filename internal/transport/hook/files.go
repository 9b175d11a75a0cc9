package hook

import (
	"path"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	reasonUnclearPath = "unclear_path"
	// maxPaths bounds the paths of one call, counting each once for every pattern.
	maxPaths = 2000
)

var errTooManyPaths = unclearPath("the call has more than %d paths and patterns; split it", maxPaths)

func unclearPath(format string, args ...any) error {
	return seal.Errorf(seal.PathNotAllowed, reasonUnclearPath, format, args...)
}

// fileEffects returns what a call of fs.read or fs.write does to files. The result is not nil.
func fileEffects(call agent.Call, setting shell.Setting) ([]shell.Effect, error) {
	targets, err := targetsOf(call)
	if err != nil {
		return nil, err
	}
	effects := []shell.Effect{}
	for _, target := range targets {
		if call.Guesses && !exists(setting.Folder+"/"+target.Path) {
			return nil, unclearPath("%s does not exist, so the agent would edit any file whose path ends so; give the full path",
				seal.Quote(target.Path))
		}
		for _, name := range spellings(target.Path, setting) {
			reading := shell.ReadPath(name, target, setting)
			if len(reading.Unreadable) > 0 {
				return nil, unclearPath("the path %s", reading.Unreadable[0].Reason)
			}
			effects = append(effects, reading.Effects...)
		}
	}
	return effects, nil
}

// targetsOf returns a call's effects with their paths as the model wrote them.
func targetsOf(call agent.Call) (targets []shell.Effect, err error) {
	for _, name := range slices.Concat(texts(call.Arguments.Get("path")), texts(call.Arguments.Get("paths"))) {
		found := []shell.Effect{{Kind: shell.Kind(call.Tool), Path: name}}
		if call.Search != nil {
			found, err = searchTargets(name, call.Search)
		}
		if err != nil {
			return nil, err
		}
		targets = append(targets, found...)
		if len(targets) > maxPaths {
			return nil, errTooManyPaths
		}
	}
	return targets, nil
}

// texts returns a string, or those of a list.
func texts(value jsontree.Value) (all []string) {
	if value.Kind() == jsontree.String {
		return []string{value.Text()}
	}
	for element := range value.Elements() {
		all = append(all, element.Text())
	}
	return all
}

// spellings returns each path that a tool may take a name for. Some tools expand "~" or take a file: URL, and
// some drop "x/.." from the text, where the system would follow x if it is a link.
func spellings(name string, setting shell.Setting) []string {
	all := []string{name}
	if setting.Home != "" && (name == "~" || strings.HasPrefix(name, "~/")) {
		all = append(all, setting.Home+name[1:])
	}
	if rest, isURL := strings.CutPrefix(name, "file://"); isURL {
		all = append(all, strings.TrimPrefix(rest, "localhost"))
	}
	for _, spelling := range slices.Clone(all) {
		if !path.IsAbs(spelling) {
			spelling = setting.Folder + "/" + spelling
		}
		if strings.Contains(spelling+"/", "/../") {
			all = append(all, path.Clean(spelling))
		}
	}
	return all
}

func exists(name string) bool {
	_, err := disk.Local{}.Lstat(name)
	return err == nil
}
