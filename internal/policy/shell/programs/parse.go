package programs

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// maxFile bounds a file of descriptions.
const maxFile = 1 << 20

// Problem is a fault at one line of a file of descriptions.
type Problem struct {
	Line    int
	Message string
}

// ParseError lists every fault of a file of descriptions.
type ParseError struct {
	Problems []Problem
}

func (e *ParseError) Error() string {
	lines := make([]string, len(e.Problems))
	for i, problem := range e.Problems {
		lines[i] = fmt.Sprintf("line %d: %s", problem.Line, problem.Message)
	}
	return strings.Join(lines, "\n")
}

// entry is a description before its like is followed.
type entry struct {
	names   []string
	line    int
	program *Program
}

type parser struct {
	problems []Problem
}

func (p *parser) fail(line int, format string, args ...any) {
	p.problems = append(p.problems, Problem{Line: line, Message: fmt.Sprintf(format, args...)})
}

func (p *parser) file(text []byte) (entries []entry) {
	if len(text) > maxFile {
		p.fail(1, "the file is larger than 1 MiB")
		return nil
	}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	var document, second yaml.Node
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return nil
	} else if err != nil {
		p.syntaxError(err)
		return nil
	}
	if err := decoder.Decode(&second); !errors.Is(err, io.EOF) {
		p.fail(max(second.Line, 1), "the file must hold one YAML document")
	}
	p.members(document.Content[0], func(key, value *yaml.Node) {
		names := splitNames(key.Value)
		entries = append(entries, entry{names: names, line: key.Line, program: p.program(names[0], value)})
	})
	return entries
}

func (p *parser) syntaxError(err error) {
	message := strings.TrimPrefix(err.Error(), "yaml: ")
	place, rest, _ := strings.Cut(message, ": ")
	if line, err := strconv.Atoi(strings.TrimPrefix(place, "line ")); err == nil {
		p.fail(line, "%s", rest)
		return
	}
	p.fail(1, "%s", message)
}

func splitNames(key string) []string {
	names := strings.Split(key, ",")
	for i, name := range names {
		names[i] = strings.TrimSpace(name)
	}
	return names
}

func (p *parser) members(node *yaml.Node, visit func(key, value *yaml.Node)) {
	if node.Kind != yaml.MappingNode {
		p.fail(node.Line, "a mapping is expected here")
		return
	}
	seen := map[string]bool{}
	for i := 0; i+1 < len(node.Content); i += 2 {
		key := node.Content[i]
		if seen[p.text(key)] {
			p.fail(key.Line, "%q is given twice", key.Value)
		}
		seen[key.Value] = true
		visit(key, node.Content[i+1])
	}
}

func (p *parser) text(node *yaml.Node) string {
	if node.Kind != yaml.ScalarNode || node.Value == "" {
		p.fail(node.Line, "words are expected here, separated by spaces")
		return ""
	}
	return node.Value
}

func (p *parser) words(node *yaml.Node) []string { return strings.Fields(p.text(node)) }

func (p *parser) program(name string, node *yaml.Node) *Program {
	program := &Program{Name: name}
	p.members(node, func(key, value *yaml.Node) {
		switch key.Value {
		case "like":
			program.like, program.likeLine = p.text(value), value.Line
		case "flags":
			p.addOptions(program, value, Option{})
		case "values":
			p.addOptions(program, value, Option{Values: []Role{Text}})
		case "options":
			p.members(value, func(names, meaning *yaml.Node) { p.addOptions(program, names, p.option(meaning)) })
		case "operands":
			program.Operands = p.operands(value)
		case "default":
			program.Default = p.text(value)
		case "does":
			program.Does = p.action(value)
		case "forms":
			program.Forms = p.forms(value)
		case "value":
			program.Value = p.role(p.text(value), value.Line)
		case "harmless":
			program.Harmless = p.words(value)
		default:
			p.fail(key.Line, "unknown field %q; the fields are like, flags, values, options, operands, default, does, forms, "+
				"value and harmless", key.Value)
		}
	})
	return program
}

func (p *parser) addOptions(program *Program, names *yaml.Node, meaning Option) {
	for _, spellings := range p.words(names) {
		option := meaning
		option.Names = strings.Split(spellings, "|")
		for _, name := range option.Names {
			if len(name) < 2 || name[0] != '-' && !strings.HasSuffix(name, "=") {
				p.fail(names.Line, "the option %q must start with '-'", name)
			} else if program.options[name] != nil {
				p.fail(names.Line, "the option %s is described twice", name)
			}
			program.addOption(name, &option)
		}
	}
}

func (p *parser) option(node *yaml.Node) (option Option) {
	for _, word := range p.words(node) {
		name, optional := strings.CutSuffix(word, "?")
		if Role(name).known() {
			option.Values = append(option.Values, Role(name))
			option.Optional = option.Optional || optional
		} else {
			p.addToAction(&option.Action, word, node.Line)
		}
	}
	if option.Optional && len(option.Values) > 1 {
		p.fail(node.Line, "an option with an optional value can take only one")
	}
	return option
}

func (p *parser) action(node *yaml.Node) (action Action) {
	for _, word := range p.words(node) {
		p.addToAction(&action, word, node.Line)
	}
	return action
}

func (p *parser) addToAction(action *Action, word string, line int) {
	name, text, hasText := strings.Cut(word, "=")
	switch {
	case hasText && name == "means":
		action.Means = append(action.Means, text)
	case hasText:
		action.Fixed = append(action.Fixed, Fixed{Role: p.role(name, line), Text: text})
	case Mark(word).known():
		action.Marks = append(action.Marks, Mark(word))
	default:
		p.fail(line, "%q is neither a mark, such as recursive or refused, nor an effect, such as write=out", word)
	}
}

func (p *parser) role(name string, line int) Role {
	if !Role(name).known() {
		p.fail(line, "unknown role %q; the common ones are text, word, read, write, list, fetch, send and command", name)
	}
	return Role(name)
}

func (p *parser) operands(node *yaml.Node) *Operands {
	operands := &Operands{}
	for _, word := range p.words(node) {
		name, repeats := strings.CutSuffix(word, "...")
		role := p.role(name, node.Line)
		switch {
		case repeats && operands.Repeated != "":
			p.fail(node.Line, "only one role can repeat")
		case repeats || role == Command:
			operands.Repeated = role
		case operands.Repeated == "":
			operands.First = append(operands.First, role)
		default:
			operands.Last = append(operands.Last, role)
		}
	}
	return operands
}

func (p *parser) forms(list *yaml.Node) (forms []Form) {
	if list.Kind != yaml.SequenceNode {
		p.fail(list.Line, "a list of forms is expected here")
		return nil
	}
	for _, node := range list.Content {
		var form Form
		p.members(node, func(key, value *yaml.Node) { p.setFormField(&form, key, value) })
		forms = append(forms, form)
	}
	return forms
}

func (p *parser) setFormField(form *Form, key, value *yaml.Node) {
	switch key.Value {
	case "with":
		form.With = p.words(value)
	case "without":
		form.Without = p.words(value)
	case "operand":
		form.Operand = p.words(value)
	case "operands":
		form.Operands = p.operands(value)
	case "does":
		form.Does = p.action(value)
	case "count":
		count, err := strconv.Atoi(p.text(value))
		if err != nil || count < 0 {
			p.fail(value.Line, "count must be a whole number")
		}
		form.Count = count
	default:
		p.fail(key.Line, "unknown field %q; a form has with, without, count, operand, operands and does", key.Value)
	}
}
