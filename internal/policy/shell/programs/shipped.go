package programs

import (
	_ "embed" // The descriptions are part of the binary.
	"fmt"
	"strings"
	"sync"
)

var (
	//go:embed data/files.yaml
	filesYAML string
	//go:embed data/text.yaml
	textYAML string
	//go:embed data/shells.yaml
	shellsYAML string
	//go:embed data/git.yaml
	gitYAML string
	//go:embed data/network.yaml
	networkYAML string
	//go:embed data/python.yaml
	pythonYAML string
	//go:embed data/node.yaml
	nodeYAML string
	//go:embed data/compilers.yaml
	compilersYAML string
	//go:embed data/variables.yaml
	variablesYAML string
)

func shippedFiles() []string {
	return []string{filesYAML, textYAML, shellsYAML, gitYAML, networkYAML, pythonYAML, nodeYAML, compilersYAML, variablesYAML}
}

// shipped is built on first use. Parsing all the YAML would take longer than a hook may, so the files are only
// cut into entries, each of which starts at a line that is not indented and is parsed when it is first needed.
var shipped struct {
	once      sync.Once
	entries   map[string]*shippedEntry
	wildcards []string
}

type shippedEntry struct {
	text    string
	once    sync.Once
	program *Program
}

func indexShipped() {
	shipped.entries = make(map[string]*shippedEntry, 1024)
	shipped.wildcards = nil
	for _, file := range shippedFiles() {
		for file != "" {
			text := firstEntry(file)
			file = file[len(text):]
			if text[0] != '#' && text[0] != '\n' {
				indexEntry(&shippedEntry{text: text})
			}
		}
	}
}

func indexEntry(entry *shippedEntry) {
	names, _, _ := strings.Cut(entry.text, ":")
	for names != "" {
		var name string
		name, names, _ = strings.Cut(names, ", ")
		shipped.entries[name] = entry
		if isWildcard(name) {
			shipped.wildcards = append(shipped.wildcards, name)
		}
	}
}

// firstEntry returns the first line of text and the indented lines that follow it.
func firstEntry(text string) string {
	_, rest, _ := strings.Cut(text, "\n")
	for rest != "" && rest[0] == ' ' {
		_, rest, _ = strings.Cut(rest, "\n")
	}
	return text[:len(text)-len(rest)]
}

func lookupShipped(name string) *Program {
	shipped.once.Do(indexShipped)
	entry := shipped.entries[name]
	if entry == nil {
		return nil
	}
	entry.once.Do(func() { entry.program = parseShipped(entry.text) })
	return entry.program
}

func parseShipped(text string) *Program {
	var p parser
	entries := p.file([]byte(text))
	if len(p.problems) > 0 {
		// A test parses every entry, so no release gets here.
		panic(fmt.Sprintf("programs: %v in\n%s", p.problems, text))
	}
	program := entries[0].program
	if program.like != "" {
		program.inherit(lookupShipped(program.like))
	}
	return program
}
