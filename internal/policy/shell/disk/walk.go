package disk

import (
	"io/fs"
	"path"
	"slices"
	"strings"
)

// Entry is a file or folder that Walk has found.
type Entry struct {
	// Path starts with the root of the walk.
	Path string
	// Target is Path with every link followed.
	Target string
	// Link is set when the entry itself is a symbolic link.
	Link bool
	// Folder is set when Target is a folder.
	Folder bool
}

// Walk calls visit for what lies below root, nearest first, and enters the folders for which visit returns true.
// A link to a folder is entered likewise, but no folder twice. After limit entries it returns ErrTooMany.
// A root that is no folder, or does not exist, has no entries.
func Walk(view View, root string, limit int, visit func(Entry) (enter bool)) error {
	name, target, err := Resolve(view, root)
	if err != nil {
		return err
	}
	entered := map[string]bool{target: true}
	for queue := []Entry{{Path: name, Target: target}}; len(queue) > 0; queue = queue[1:] {
		children, err := list(view, queue[0].Target, &limit)
		if err != nil {
			return err
		}
		for _, child := range children {
			entry, err := describe(view, queue[0], child)
			if err != nil {
				return err
			}
			if visit(entry) && entry.Folder && !entered[entry.Target] {
				entered[entry.Target] = true
				queue = append(queue, entry)
			}
		}
	}
	return nil
}

func describe(view View, parent Entry, child fs.DirEntry) (Entry, error) {
	entry := Entry{
		Path:   path.Join(parent.Path, child.Name()),
		Target: path.Join(parent.Target, child.Name()),
		Link:   child.Type()&fs.ModeSymlink != 0,
		Folder: child.IsDir(),
	}
	if !entry.Link {
		return entry, nil
	}
	target, err := follow(view, entry.Target)
	if err != nil {
		return entry, &fs.PathError{Op: "follow", Path: entry.Path, Err: err}
	}
	entry.Target = target
	entry.Folder = IsFolder(view, target)
	return entry, nil
}

// list returns a folder's entries by name, and takes their number from left.
func list(view View, folder string, left *int) ([]fs.DirEntry, error) {
	entries, err := view.ReadDir(folder, *left+1)
	if err != nil && !outOfReach(err) {
		return nil, err
	}
	*left -= len(entries)
	if *left < 0 {
		return nil, ErrTooMany
	}
	slices.SortFunc(entries, func(a, b fs.DirEntry) int { return strings.Compare(a.Name(), b.Name()) })
	return entries, nil
}
