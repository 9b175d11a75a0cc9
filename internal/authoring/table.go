package authoring

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/seal-pdp/seal-pdp/internal/authoring/sandbox"
	"github.com/seal-pdp/seal-pdp/internal/base/nearmiss"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
	"github.com/seal-pdp/seal-pdp/internal/base/yamltree"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	tablesFolder = "tests"
	// maxTableSize is low because parsed YAML can take a hundred times its size.
	maxTableSize = 4 << 20
)

// testCase is one row of a table, or one step of a row that is a whole session.
type testCase struct {
	rego.Position
	name string
	call sandbox.Call
	// expect is 0 for an allow. An empty reason accepts any.
	expect seal.Code
	reason string
	// steps is nil unless the row is a session. A step has a result if the table gives one.
	steps  []testCase
	result []byte
	// warnings are about the numbers among its arguments and claims.
	warnings warnings
}

var (
	// callFields describe one call, so a session has them in its steps.
	callFields = []string{"tool", "method", "arguments", "expect", "reason"}
	stepFields = append([]string{"name", "now", "result"}, callFields...)
	caseFields = append([]string{
		"name", "context", "subject", "tenant", "claims", "now", "scan", "workspace", "home", "task", "labels", "steps",
	}, callFields...)
)

// readTables reads every table below the tests folder. Data files there belong to Rego tests.
func readTables(bundle fs.FS) (cases []testCase, problems rego.Problems) {
	err := fs.WalkDir(bundle, tablesFolder, func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			// An archive has no tests folder, and a folder need not have one.
			if name == tablesFolder && !errors.Is(err, fs.ErrPermission) {
				return fs.SkipAll
			}
			return err
		}
		hidden, extension := strings.HasPrefix(entry.Name(), "."), strings.ToLower(path.Ext(name))
		if hidden && entry.IsDir() {
			return fs.SkipDir
		}
		if hidden || !slices.Contains([]string{".yaml", ".yml", ".json"}, extension) || entry.Name() == "data"+extension {
			return nil
		}
		t := table{file: name}
		t.read(bundle)
		cases, problems = append(cases, t.cases...), append(problems, t.problems...)
		return nil
	})
	return cases, append(problems, asProblems(err)...)
}

type table struct {
	file     string
	cases    []testCase
	problems rego.Problems
}

func (t *table) fail(line int, format string, args ...any) {
	t.problems = append(t.problems, rego.Problem{Position: rego.Position{File: t.file, Line: line}, Message: fmt.Sprintf(format, args...)})
}

func (t *table) read(bundle fs.FS) {
	if info, err := fs.Stat(bundle, t.file); err == nil && (!info.Mode().IsRegular() || info.Size() > maxTableSize) {
		t.fail(0, "a table must be a file of at most %d MiB", maxTableSize>>20)
		return
	}
	raw, err := fs.ReadFile(bundle, t.file)
	if err != nil {
		t.fail(0, "cannot be read: %v", err)
		return
	}
	t.parse(raw)
}

func (t *table) parse(raw []byte) {
	text, err := textfile.Decode(raw)
	if fault, ok := errors.AsType[*textfile.Error](err); ok {
		t.fail(fault.Line, "%s", fault.Cause)
		return
	}
	// An empty table is an error, so that one whose cases were lost does not count as passing.
	if len(text) == 0 {
		t.fail(1, "the file is empty: fill it or delete it")
		return
	}
	reader := yamltree.Reader{Fail: t.fail}
	for _, root := range reader.Read(t.file, text) {
		if root.Kind != yaml.SequenceNode {
			t.fail(root.Line, "a table is a list: start each case with \"- name: …\"")
			continue
		}
		for _, row := range root.Content {
			t.row(row)
		}
	}
}

func (t *table) row(row *yaml.Node) {
	if row.Kind != yaml.MappingNode {
		t.fail(row.Line, "a case must be a mapping with name, context, tool, arguments and expect")
		return
	}
	c := testCase{Position: rego.Position{File: t.file, Line: row.Line}}
	before := len(t.problems)
	given := t.readFields(&c, row, "a case", caseFields)
	if len(t.problems) > before {
		return
	}
	if given["context"] == nil {
		t.fail(row.Line, `a case needs "context"`)
	}
	if given["steps"] != nil {
		t.readSteps(&c, given)
	} else {
		t.finishCall(&c, "a case")
		if given["expect"] == nil {
			t.fail(row.Line, `a case needs "expect"`)
		}
	}
	t.cases = append(t.cases, c)
}

// readSteps gives each step the session's caller. A step with no expect must be allowed.
func (t *table) readSteps(session *testCase, given map[string]*yaml.Node) {
	for _, name := range callFields {
		if given[name] != nil {
			t.fail(given[name].Line, "a case with steps has its %s in each step", name)
		}
	}
	list := given["steps"]
	if list.Kind != yaml.SequenceNode || len(list.Content) == 0 {
		t.fail(list.Line, "steps must be a list of at least one call")
		return
	}
	for _, n := range list.Content {
		if n.Kind != yaml.MappingNode {
			t.fail(n.Line, "a step must be a mapping with tool, arguments, result and expect")
			continue
		}
		step := testCase{Position: rego.Position{File: t.file, Line: n.Line}, call: session.call}
		t.readFields(&step, n, "a step", stepFields)
		t.finishCall(&step, "a step")
		session.steps = append(session.steps, step)
		session.warnings = append(session.warnings, step.warnings...)
	}
	session.name = cmp.Or(session.name, session.call.Task, fmt.Sprintf("a session of %d steps", len(session.steps)))
}

// finishCall checks that a call says what it calls, and names it if the table does not.
func (t *table) finishCall(c *testCase, what string) {
	// Any other method is its own tool.
	if c.call.Tool == "" && cmp.Or(c.call.Method, sandbox.ToolsCall) == sandbox.ToolsCall {
		t.fail(c.Line, `%s needs "tool"`, what)
	}
	c.name = cmp.Or(c.name, strings.TrimSpace(cmp.Or(c.call.Tool, c.call.Method)+" "+c.call.Arguments))
}

// readFields returns the fields that are not blank.
func (t *table) readFields(c *testCase, mapping *yaml.Node, what string, known []string) map[string]*yaml.Node {
	given := map[string]*yaml.Node{}
	for key, value := range yamltree.Members(mapping) {
		name := key.Value
		switch {
		case strings.HasPrefix(name, "x-"):
		case !slices.Contains(known, name):
			t.fail(key.Line, "unknown field %.80q in %s%s", name, what, nearmiss.Hint(name, known))
		case !yamltree.IsNull(value):
			if err := c.set(name, value); err != nil {
				t.fail(value.Line, "%s %v", name, err)
			}
			if value.Kind != yaml.ScalarNode || value.Value != "" {
				given[name] = value
			}
		}
	}
	return given
}

// set reads one field. Its error completes a sentence about the field.
func (c *testCase) set(name string, value *yaml.Node) (err error) {
	switch name {
	case "steps": // They are read last, since they start from the other fields.
	case "arguments":
		c.warnings.checkData(c.File, name, value)
		c.call.Arguments, err = objectJSON(value)
	case "claims":
		c.warnings.checkData(c.File, name, value)
		var claims string
		claims, err = objectJSON(value)
		if err == nil {
			err = json.Unmarshal([]byte(claims), &c.call.Claims)
		}
	case "result":
		c.result, err = resultBytes(value)
	case "labels":
		if value.Decode(&c.call.Labels) != nil {
			return errors.New("must be a list, such as [untrusted]")
		}
	case "expect":
		c.expect, err = readExpectation(value.Value)
	case "scan":
		on, ok := yamltree.Bool(value)
		if !ok {
			return errors.New("must be true or false")
		}
		c.call.NoScan = !on
	case "now":
		c.call.Now, err = ParseTime(value.Value)
	default:
		if value.Kind != yaml.ScalarNode {
			return errors.New("must be text")
		}
		*c.textFields()[name] = value.Value
	}
	return err
}

func (c *testCase) textFields() map[string]*string {
	return map[string]*string{
		"name": &c.name, "context": &c.call.Context, "tool": &c.call.Tool, "method": &c.call.Method,
		"reason": &c.reason, "subject": &c.call.Subject, "tenant": &c.call.Tenant,
		"workspace": &c.call.Workspace, "home": &c.call.Home, "task": &c.call.Task,
	}
}

// resultBytes returns a text as it is, and a list or a mapping as JSON.
func resultBytes(n *yaml.Node) ([]byte, error) {
	if n.Kind == yaml.ScalarNode {
		return []byte(n.Value), nil
	}
	text, err := jsonText(n)
	return []byte(text), err
}

func readExpectation(text string) (seal.Code, error) {
	if strings.EqualFold(text, "allow") {
		return 0, nil
	}
	code, err := strconv.Atoi(text)
	if err != nil || code < int(seal.MalformedEnvelope) || code > int(seal.ExecutionFailed) {
		return 0, fmt.Errorf("must be allow or a denial's code, such as 2002, not %.80q; pdp eval shows a call's code", text)
	}
	return seal.Code(code), nil
}

// ParseTime reads the value for input.now.
func ParseTime(text string) (time.Time, error) {
	if seconds, err := strconv.ParseUint(text, 10, 33); err == nil {
		return time.Unix(int64(seconds), 0), nil
	}
	at, err := time.Parse(time.RFC3339, text)
	if err != nil || at.Unix() < 0 {
		return time.Time{}, fmt.Errorf("must be Unix seconds or a time such as 2030-01-07T09:00:00Z, not %.80q", text)
	}
	return at, nil
}

func objectJSON(n *yaml.Node) (string, error) {
	if n.Kind != yaml.MappingNode {
		return "", errors.New("must be a mapping, such as {path: /workspace/a}")
	}
	return jsonText(n)
}

func jsonText(n *yaml.Node) (string, error) {
	value, err := jsonValue(n)
	if err != nil {
		return "", err
	}
	text, err := json.Marshal(value)
	if err != nil {
		return "", fmt.Errorf("has a value that JSON cannot hold: %w", err)
	}
	return string(text), nil
}

// jsonValue keeps a number's spelling and a date's text, which decoding would change.
func jsonValue(n *yaml.Node) (value any, err error) {
	switch {
	case n.Kind == yaml.MappingNode:
		object := map[string]any{}
		for key, member := range yamltree.Members(n) {
			if err == nil {
				object[key.Value], err = jsonValue(member)
			}
		}
		return object, err
	case n.Kind == yaml.SequenceNode:
		list := make([]any, len(n.Content))
		for i := 0; i < len(list) && err == nil; i++ {
			list[i], err = jsonValue(n.Content[i])
		}
		return list, err
	case !slices.Contains([]string{"!!int", "!!float", "!!bool", "!!null"}, n.Tag):
		return n.Value, nil
	}
	if literal, err := jsontree.Parse(n.Value); err == nil && literal.Kind() == jsontree.Number {
		return json.Number(literal.Raw()), nil
	}
	err = n.Decode(&value)
	return value, err
}
