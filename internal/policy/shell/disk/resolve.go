package disk

import (
	"errors"
	"io/fs"
	"path"
	"strings"
)

const (
	// MaxPath is the longest path that Linux opens.
	MaxPath = 4096
	// maxLinks is how many symbolic links Linux follows in one path.
	maxLinks = 40
)

var (
	errForm    = errors.New("it is not an absolute path of at most 4,096 bytes with no NUL")
	errLoop    = errors.New("it passes through more than 40 symbolic links")
	errProcess = errors.New("it passes through a link in /proc, which leads somewhere else for each process")
	errLong    = errors.New("it leads to a path of more than 4,096 bytes")
)

// Resolve returns two clean forms of an absolute path. In name, '..' is resolved as the kernel would, and the
// links after the last '..' are kept. In target every link is followed. A path that does not exist is no error.
func Resolve(view View, written string) (name, target string, err error) {
	if !path.IsAbs(written) || len(written) > MaxPath || strings.Contains(written, "\x00") {
		return "", "", errForm
	}
	name = path.Clean(written)
	if at := strings.LastIndex(written+"/", "/../"); at >= 0 {
		end := at + len("/..")
		parent, err := follow(view, written[:end])
		if err != nil {
			return "", "", err
		}
		name = path.Join(parent, written[end:])
	}
	target, err = follow(view, name)
	return name, target, err
}

func follow(view View, rest string) (string, error) {
	current, links := "/", 0
	// missing is the first folder found not to exist. Nothing below it needs a look.
	missing := ""
	for rest != "" {
		var segment string
		segment, rest, _ = strings.Cut(rest, "/")
		if segment == "" || segment == "." {
			continue
		}
		next := path.Join(current, segment)
		if len(next) > MaxPath {
			return "", errLong
		}
		if segment == ".." || missing != "" && Within(next, missing) {
			current = next
			continue
		}
		info, err := view.Lstat(next)
		switch {
		case err != nil && !outOfReach(err):
			return "", err
		case err != nil:
			missing = next
			current = next
		case info.Mode()&fs.ModeSymlink == 0:
			current = next
		case Within(next, "/proc"):
			return "", errProcess
		case links == maxLinks:
			return "", errLoop
		default:
			link, err := view.Readlink(next)
			if err != nil {
				return "", err
			}
			if path.IsAbs(link) {
				current = "/"
			}
			rest = link + "/" + rest
			links++
		}
	}
	return current, nil
}

// Within reports whether the clean path name is folder or lies below it.
func Within(name, folder string) bool {
	rest, ok := strings.CutPrefix(name, folder)
	return ok && (rest == "" || rest[0] == '/' || folder == "/")
}
