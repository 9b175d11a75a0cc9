package programs

import (
	"maps"
	"slices"
	"strings"
)

// maxInherited bounds the options and forms that all entries of a file take from others.
const maxInherited = 200_000

// Catalog is the descriptions that ship with pdp, and those of one programs.yaml. A nil Catalog has only the
// former. It is safe for concurrent use.
type Catalog struct {
	added     map[string]*Program
	wildcards []string
}

// Parse reads a programs.yaml. Its error is a *ParseError.
func Parse(text []byte) (*Catalog, error) {
	var p parser
	catalog := &Catalog{added: map[string]*Program{}}
	inherited := 0
	for _, entry := range p.file(text) {
		for _, name := range entry.names {
			if name == "" || strings.Contains(name, "/") {
				p.fail(entry.line, "%q is not a name; give a program's name without its folder", name)
			} else if catalog.added[name] != nil {
				p.fail(entry.line, "%s is described twice", name)
			}
			program := catalog.add(&p, name, entry.program)
			inherited += len(program.options) + len(program.Forms) + len(program.Harmless)
			inherited += len(program.Does.Marks) + len(program.Does.Fixed) + len(program.Does.Means)
			if inherited > maxInherited {
				p.fail(entry.line, "the file describes more than 200,000 options")
				return nil, &ParseError{Problems: p.problems}
			}
		}
	}
	if len(p.problems) > 0 {
		slices.SortStableFunc(p.problems, func(a, b Problem) int { return a.Line - b.Line })
		return nil, &ParseError{Problems: p.problems}
	}
	return catalog, nil
}

func (c *Catalog) add(p *parser, name string, described *Program) *Program {
	program := &Program{Name: described.Name}
	program.inherit(described)
	if base := c.Lookup(described.like); base != nil {
		program.inherit(base)
	} else if described.like != "" {
		p.fail(described.likeLine, "like names %q, which neither ships with pdp nor is described above", described.like)
	}
	if base := lookupShipped(name); base != nil {
		program.Name = base.Name
		program.inherit(base)
	}
	c.added[name] = program
	if isWildcard(name) {
		c.wildcards = append(c.wildcards, name)
	}
	return program
}

// Lookup returns the entry of exactly this name, such as "git", "git push" or "$PAGER", or nil.
func (c *Catalog) Lookup(name string) *Program {
	if c != nil && c.added[name] != nil {
		return c.added[name]
	}
	return lookupShipped(name)
}

// Program returns the description of a program, or nil. A version after the name, as in python3.12, does not count.
func (c *Catalog) Program(name string) *Program {
	if strings.ContainsAny(name, " $") {
		return nil
	}
	if program := c.Lookup(name); program != nil {
		return program
	}
	return c.Lookup(strings.TrimRight(name, "0123456789.-"))
}

// Variable returns the description of a variable, or nil. The longest entry with a '*' serves when none has its name.
// Entries that start with '*' are guesses, which count only if the variable is exported.
func (c *Catalog) Variable(name string, exported bool) *Program {
	if variable := c.Lookup("$" + name); variable != nil {
		return variable
	}
	wildcards := shipped.wildcards
	if c != nil {
		wildcards = slices.Concat(c.wildcards, wildcards)
	}
	if exported {
		name = strings.ToUpper(name)
	}
	best := ""
	for _, wildcard := range wildcards {
		prefix, suffix, _ := strings.Cut(wildcard[1:], "*")
		applies := exported || prefix != ""
		if applies && len(wildcard) > len(best) && strings.HasPrefix(name, prefix) && strings.HasSuffix(name, suffix) {
			best = wildcard
		}
	}
	return c.Lookup(best)
}

// Names returns the name of every entry, in order.
func (c *Catalog) Names() []string {
	shipped.once.Do(indexShipped)
	names := slices.Collect(maps.Keys(shipped.entries))
	if c != nil {
		names = slices.AppendSeq(names, maps.Keys(c.added))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func isWildcard(name string) bool { return strings.HasPrefix(name, "$") && strings.Contains(name, "*") }
