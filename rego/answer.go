package rego

import (
	"context"
	"encoding/binary"
	"strconv"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	// answerCacheBytes bounds the answers that a policy remembers, and maxAnswerKey the input of each.
	answerCacheBytes = 4 << 20
	maxAnswerKey     = 1 << 10
)

// answer is data.seal.authz.by_context. Its indexes are those of the view, and -1 where it has none.
type answer struct {
	// granted is set for a held call too.
	granted           bool
	granting, holding []int
	code              seal.Code
	reason, resource  string
	entry, capability int
	// instead is the reason of the denial that a hold stands in for.
	instead string
}

// answerTo asks the library, unless it has answered this very input before. The library reads
// nothing but its input, and a new bundle starts with no answers.
func (p *Policy) answerTo(ctx context.Context, q *Question, facts *resource.Facts, found *preparedContext, shown *view) (*answer, error) {
	var buffer [256]byte
	key := appendInputKey(buffer[:0], q, facts, shown)
	if known, ok := p.answers.Get(string(key)); ok {
		return known, nil
	}
	result, err := p.library.eval(ctx, libraryInput(q, facts, found, shown), libraryTimeout)
	if err != nil {
		return nil, err
	}
	fresh := readAnswer(result)
	if len(key) <= maxAnswerKey {
		const overhead = 256
		p.answers.Put(string(key), fresh, len(key)+len(fresh.resource)+8*(len(fresh.granting)+len(fresh.holding))+overhead)
	}
	return fresh, nil
}

// appendInputKey encodes all that [libraryInput] is made from. Each list and text follows its length,
// so that two inputs cannot share a key.
func appendInputKey(key []byte, q *Question, facts *resource.Facts, shown *view) []byte {
	key = appendTexts(key, q.Caller.Context, q.Call.Method, q.Call.Tool)
	for _, list := range [...][]string{q.Caller.ToolPatterns, facts.Paths, facts.WrittenPaths, facts.Hosts} {
		key = appendTexts(key, list...)
	}
	flags := 0
	for _, set := range [...]bool{
		facts.FileURL, facts.Unreadable[resource.Path] != "", facts.Unreadable[resource.Command] != "", facts.Unreadable[resource.URL] != "",
	} {
		flags <<= 1
		if set {
			flags++
		}
	}
	key = appendNumbers(key, flags, len(facts.Endpoints), len(facts.Commands), len(shown.capabilities))
	for _, endpoint := range facts.Endpoints {
		key = appendNumbers(appendTexts(key, endpoint.Host), endpoint.Port)
	}
	for _, argv := range facts.Commands {
		key = appendTexts(key, argv...)
	}
	for _, capability := range shown.capabilities {
		key = appendNumbers(key, capability.at)
		for _, kept := range capability.kept {
			key = appendNumbers(key, kept...)
		}
	}
	key = appendNumbers(key, shown.deny...)
	return appendPartKey(appendAliasesKey(key, facts), facts.Part)
}

func appendAliasesKey(key []byte, facts *resource.Facts) []byte {
	if facts.Aliases == nil {
		return append(key, 0)
	}
	key = appendTexts(append(key, 1), facts.Aliases.Unset...)
	for _, path := range facts.Paths {
		key = appendTexts(appendTexts(key, facts.Aliases.Exact[path]...), facts.Aliases.Broad[path]...)
	}
	return key
}

// appendPartKey encodes what [appendPart] shows the library.
func appendPartKey(key []byte, part *resource.Part) []byte {
	if part == nil {
		return key
	}
	e := &part.Effect
	key = appendTexts(key, part.Origin, string(part.Basis), strconv.FormatBool(e.Builtin), strconv.FormatBool(part.HasSubcommand))
	for _, list := range [...][]string{part.ProgramNames, e.Words, e.Options, e.Operands, risksOf(e)} {
		key = appendTexts(key, list...)
	}
	return key
}

func appendNumbers(key []byte, numbers ...int) []byte {
	key = binary.AppendVarint(key, int64(len(numbers)))
	for _, number := range numbers {
		key = binary.AppendVarint(key, int64(number))
	}
	return key
}

func appendTexts(key []byte, texts ...string) []byte {
	key = binary.AppendVarint(key, int64(len(texts)))
	for _, text := range texts {
		key = append(binary.AppendVarint(key, int64(len(text))), text...)
	}
	return key
}

var (
	keyAllow, keyCode, keyReason         = ast.StringTerm("allow"), ast.StringTerm("code"), ast.StringTerm("reason")
	keyEntry, keyCapability, keyResource = ast.StringTerm("entry"), ast.StringTerm("capability"), ast.StringTerm("resource")
	keyHolding, keyInstead               = ast.StringTerm("holding"), ast.StringTerm("instead")
)

func readAnswer(result *ast.Term) *answer {
	index := func(term *ast.Term) int {
		if i, ok := intOf(term); ok {
			return i
		}
		return -1
	}
	code, _ := intOf(result.Get(keyCode))
	a := &answer{
		code:   seal.Code(code),
		reason: textOf(result.Get(keyReason)),
		// Without a copy, the cached answer would keep the whole request in memory.
		resource:   strings.Clone(textOf(result.Get(keyResource))),
		entry:      index(result.Get(keyEntry)),
		capability: index(result.Get(keyCapability)),
		instead:    textOf(result.Get(keyInstead)),
	}
	a.granted = allows(result) || a.reason == reasonHeld && a.instead == ""
	for _, term := range elementsOf(result.Get(keyCapabilities)) {
		a.granting = append(a.granting, index(term))
	}
	for _, term := range elementsOf(result.Get(keyHolding)) {
		a.holding = append(a.holding, index(term))
	}
	return a
}

func allows(verdict *ast.Term) bool { return ast.InternedTerm(true).Equal(verdict.Get(keyAllow)) }

// elementsOf returns nothing for a term that is absent or no array.
func elementsOf(term *ast.Term) (elements []*ast.Term) {
	if term == nil {
		return nil
	}
	if list, ok := term.Value.(*ast.Array); ok {
		list.Foreach(func(element *ast.Term) { elements = append(elements, element) })
	}
	return elements
}
