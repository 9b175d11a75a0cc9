package mcpdraft

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
)

type tool struct {
	name string
	// readOnly and onlyAdds are the server's own word.
	readOnly, onlyAdds bool
	// arguments can hold text, and numbers only a number.
	arguments, numbers []argument
	// keys are the arguments that hold each kind of resource, and required says that a call must have one.
	keys     map[resource.Kind][]string
	required bool
	// guessed are the keys among them that pdp would not find by itself.
	guessed  []string
	inPreset bool
}

// argument is a property of a tool's schema, at any depth.
type argument struct {
	key, format, description string
	required                 bool
}

type schema = map[string]any

func readTool(text json.RawMessage) (*tool, error) {
	var listed struct {
		Name        string
		InputSchema any
		Annotations struct{ ReadOnlyHint, DestructiveHint any }
	}
	err := json.Unmarshal(text, &listed)
	root, _ := listed.InputSchema.(schema)
	w := walk{root: root, budget: maxNodes}
	w.visit(root, argument{required: true}, nil)
	return &tool{
		name:      listed.Name,
		readOnly:  listed.Annotations.ReadOnlyHint == true,
		onlyAdds:  listed.Annotations.DestructiveHint == false,
		arguments: w.found,
		numbers:   w.numbers,
	}, err
}

// maxNodes bounds the walk of one schema, whose references can multiply.
const maxNodes = 20000

type walk struct {
	root           schema
	budget         int
	found, numbers []argument
}

// visit reads the schema of the argument a, which it has reached through the references in trail.
func (w *walk) visit(node any, a argument, trail []string) {
	s, _ := node.(schema)
	if w.budget--; w.budget < 0 || node == nil {
		return
	}
	if description, ok := s["description"].(string); ok && a.description == "" {
		a.description = description
	}
	a.format, _ = s["format"].(string)
	leaf := s["enum"] == nil
	if reference, ok := s["$ref"].(string); ok {
		leaf = false
		if !slices.Contains(trail, reference) {
			w.visit(w.resolve(reference), a, append(slices.Clip(trail), reference))
		}
	}
	for _, keyword := range []string{"items", "prefixItems", "anyOf", "oneOf", "allOf"} {
		children, several := s[keyword].([]any)
		if !several && s[keyword] != nil {
			children = []any{s[keyword]}
		}
		for _, child := range children {
			leaf = false
			w.visit(child, a, trail)
		}
	}
	properties, _ := s["properties"].(schema)
	required, _ := s["required"].([]any)
	for _, key := range slices.Sorted(maps.Keys(properties)) {
		leaf = false
		w.visit(properties[key], argument{key: key, required: a.required && slices.Contains(required, any(key))}, trail)
	}
	types, _ := s["type"].([]any)
	isText := s["type"] == nil || s["type"] == "string" || s["type"] == "array" || slices.Contains(types, any("string"))
	types = append(slices.Clip(types), s["type"])
	switch {
	case !leaf || strings.TrimSpace(a.key) == "":
	case isText:
		w.found = append(w.found, a)
	case slices.Contains(types, any("integer")), slices.Contains(types, any("number")):
		w.numbers = append(w.numbers, a)
	}
}

func (w *walk) resolve(reference string) any {
	var node any = w.root
	for _, step := range strings.Split(reference, "/")[1:] {
		s, _ := node.(schema)
		node = s[strings.NewReplacer("~1", "/", "~0", "~").Replace(step)]
	}
	return node
}

var camelStep = lazyregexp.New(`([a-z0-9])([A-Z])`)

// signs are what gives a resource away, in an argument's name or format and in its description.
var signs = []struct {
	kind              resource.Kind
	name, description *lazyregexp.Regexp
}{
	{
		resource.URL, lazyregexp.New(`(^|[^a-z])(urls?|uris?|iri|links?|webhook|website|hostname|hosts|domains|endpoints)([^a-z]|$)`),
		lazyregexp.New(`(?i)\b(urls?|uris?)\b`),
	},
	{
		resource.Command, lazyregexp.New(`(^|[^a-z])(commands?|cmds?|cmdline|argv|executable|script)([^a-z]|$)`),
		lazyregexp.New(`(?i)\b(shell|bash) (command|script)|\bcommand (line|to (run|execute))`),
	},
	{
		resource.Path, lazyregexp.New(`(^|[^a-z])(paths?|pathname|dirs|directories|folders|filenames|filepaths|infile|outfile)([^a-z]|$)`),
		lazyregexp.New(`(?i)\b(file|absolute|relative|local) ?paths?\b|\bpaths? (to|of)\b|\b(directory|folder|file) (to|where|in which)\b`),
	},
}

var (
	// exampleLink is a link that is given as a value of the argument.
	exampleLink = lazyregexp.New(
		`(?i)(^|\be\.g\.|\b(for example|such as|like|(start|begin)(s|ning|ing)? with|defaults? to|default|example))` +
			`[\s:,("'\x60]*https?://`)
	// aside is a link to documentation, or a mention of URLs that does not say that the argument is one.
	aside = lazyregexp.New(`(?i)\[[^\]]*\]\(https?://\S*|((docs?|documentation|reference|help) ur[li]:?\s*)?https?://\S*|` +
		`\bur[li][- ](encod|safe|friendly|slug)\w*|\b(not|no|without|contains?|includes?) (an? |the |any )?ur[li]s?\b`)
	// pointer is a word that sends the reader to a link, which is then no example of a value.
	pointer = lazyregexp.New(`(?i)\b(see|refer to|docs?|documentation|documented|learn more)\b[^.]*(e\.g\.[^.]*)?https?://\S*`)
	// bareLink is a link without its scheme, whose own words say nothing of the argument.
	bareLink = lazyregexp.New(`(?i)(^|[\s(<])(www\.\S+|[a-z0-9-]+(\.[a-z0-9-]+)*\.[a-z]{2,}/\S*)`)
	// namedLink is the word URL where it stands for a link to documentation.
	namedLink = lazyregexp.New(`(?i)\b(see|visit|consult|refer to|` +
		`(described|documented|explained|listed|defined|details|more|information)` +
		` (at|in|on|under)) (this|that|the|the following) ur[li]\b`)
)

// ownWords is what a description says of the argument itself.
func ownWords(description string) string {
	description = bareLink.ReplaceAllString(description, " ")
	description = namedLink.ReplaceAllString(description, " see ")
	description = pointer.ReplaceAllString(description, " ")
	return aside.ReplaceAllString(exampleLink.ReplaceAllString(description, " a URL http://"), " ")
}

// looksLike guesses. A description is weaker evidence than a name, so every name is tried first.
func (a argument) looksLike(byDescription bool) (resource.Kind, bool) {
	words := strings.ToLower(camelStep.ReplaceAllString(a.key, "$1 $2") + " " + a.format)
	for _, sign := range signs {
		if sign.name.MatchString(words) {
			return sign.kind, true
		}
	}
	for _, sign := range signs {
		if byDescription && sign.description.MatchString(ownWords(a.description)) {
			return sign.kind, true
		}
	}
	return 0, false
}

// classify sorts the tool's arguments as pdp will. The descriptions of a server with a preset have been read already.
func (t *tool) classify(presets []preset) {
	keys := keysFor(presets, t.name)
	t.inPreset = keys != nil
	if keys == nil {
		keys = &resource.Keys{}
	}
	t.keys = map[resource.Kind][]string{}
	var taken []string
	for _, a := range t.arguments {
		kind, found := keys.KindOf(a.key)
		guessed := false
		if !found && !t.inPreset {
			kind, guessed = a.looksLike(len(presets) == 0)
		}
		if !found && !guessed {
			continue
		}
		t.required = t.required || a.required
		if slices.ContainsFunc(taken, func(key string) bool { return strings.EqualFold(key, a.key) }) {
			continue
		}
		taken, t.keys[kind] = append(taken, a.key), append(t.keys[kind], a.key)
		if guessed {
			t.guessed = append(t.guessed, a.key)
		}
	}
}
