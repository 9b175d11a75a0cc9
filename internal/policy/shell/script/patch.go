package script

import (
	"errors"
	"strings"
)

var errPatchName = errors.New("the patch names no file, names one in quotes, or makes a link; edit the files directly")

// Patch returns every name that a diff, or a patch in the format of apply_patch, could change. A diff's names
// come with and without their first folder, since -p0 and -p1 are both common.
func Patch(text string) (Files, error) {
	var files Files
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		if name, ok := cutAny(line, "*** Add File:", "*** Update File:", "*** Delete File:", "*** Move to:"); ok {
			files.Writes = append(files.Writes, name)
			continue
		}
		if strings.HasSuffix(line, " 120000") {
			return files, errPatchName
		}
		// patch takes no notice of an X before every line.
		header, ok := cutAny(strings.TrimLeft(line, "X \t"),
			"--- ", "+++ ", "*** ", "Index:", "diff --git ", "rename from ", "rename to ", "copy from ", "copy to ")
		if !ok || header == "Begin Patch" || header == "End Patch" || header == "End of File" {
			continue
		}
		if strings.Contains(header, `"`) {
			return files, errPatchName
		}
		files.Writes = append(files.Writes, diffNames(header)...)
	}
	if len(files.Writes) == 0 {
		return files, errPatchName
	}
	return files, nil
}

func diffNames(header string) (names []string) {
	header, _, _ = strings.Cut(header, "\t")
	candidates := strings.Fields(header)
	if len(candidates) > 1 {
		candidates = append(candidates, header)
	}
	for _, name := range candidates {
		if name == "/dev/null" {
			continue
		}
		names = append(names, name)
		if _, rest, ok := strings.Cut(name, "/"); ok && rest != "" {
			names = append(names, strings.TrimLeft(rest, "/"))
		}
	}
	return names
}

func cutAny(line string, prefixes ...string) (string, bool) {
	for _, prefix := range prefixes {
		if rest, ok := strings.CutPrefix(line, prefix); ok {
			return strings.TrimSpace(rest), true
		}
	}
	return "", false
}
