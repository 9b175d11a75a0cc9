// Package scan looks for prompt injection in the text of a call. What it finds is a signal for
// policy and no boundary: whoever knows the patterns can write around them.
//
// It decodes hidden text, folds look-alike spellings together, and matches sequences of words in
// one pass. An outside classifier can add its opinion. Text that goes unread is a finding too.
package scan

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

// The categories of a [seal.Signal].
const (
	override   = "instruction_override"
	jailbreak  = "jailbreak"
	extraction = "prompt_extraction"
	forgery    = "role_forgery"
	steering   = "output_steering"
	toolAbuse  = "tool_abuse"
	hiddenText = "hidden_text"
	classified = "classifier"
	unscanned  = "unscanned"
)

// Categories lists every category.
var Categories = []string{override, jailbreak, extraction, forgery, steering, toolAbuse, hiddenText, classified, unscanned}

const (
	// maxText bounds the bytes read of one source, with all that is decoded or expanded from it.
	maxText = 16 << 20
	plain   = "plain"
)

// Scanner is safe for concurrent use. The zero Scanner uses the patterns alone.
type Scanner struct {
	Classifier *Classifier
	// Count, if set, hears of each category found in a call.
	Count func(category string)
}

// Call sets the call's Signals, unless it has been scanned already.
func (s *Scanner) Call(ctx context.Context, call *seal.Call) { s.CallThen(ctx, call, func() {}) }

// CallThen is Call, and runs matched once the patterns are done, before it waits for a classifier.
func (s *Scanner) CallThen(ctx context.Context, call *seal.Call, matched func()) {
	if call.Scanned {
		return
	}
	prompt, arguments := s.newReading(seal.SourcePrompt), s.newReading(seal.SourceArguments)
	prompt.read(call.Prompt, plain)
	arguments.readJSON(call.Arguments)
	matched()
	if s.Classifier != nil {
		s.Classifier.judge(ctx, prompt, arguments)
	}
	call.Signals, call.Scanned = slices.Concat(prompt.signals, arguments.signals), true
	slices.SortStableFunc(call.Signals, func(a, b seal.Signal) int {
		return cmp.Or(strings.Compare(a.Category, b.Category), strings.Compare(a.Pattern, b.Pattern))
	})
	if s.Count != nil {
		for _, category := range CategoriesOf(call.Signals) {
			s.Count(category)
		}
	}
}

// Text scans one text as a call's prompt.
func (s *Scanner) Text(ctx context.Context, text string) []seal.Signal {
	call := seal.Call{Prompt: text}
	s.Call(ctx, &call)
	return call.Signals
}

// CategoriesOf returns each category among a call's signals once.
func CategoriesOf(signals []seal.Signal) (categories []string) {
	for _, signal := range signals {
		categories = append(categories, signal.Category)
	}
	return slices.Compact(categories)
}

// Describe puts a signal into words.
func Describe(signal seal.Signal) string {
	words := signal.Category + " (" + signal.Pattern + ")"
	if signal.Encoding != plain && signal.Category != hiddenText {
		words += ", decoded from " + signal.Encoding
	}
	return words
}

// reading is the scan of one source.
type reading struct {
	source  string
	budget  int
	signals []seal.Signal
	matcher *matcher
	folded  []byte
	// excerpt gathers the text for a classifier, and is nil without one.
	excerpt *excerpt
}

func (s *Scanner) newReading(source string) *reading {
	r := &reading{source: source, budget: maxText}
	if s.Classifier != nil {
		r.excerpt = &excerpt{}
	}
	return r
}

// note keeps the first finding of each pattern, which bounds the list whatever the text.
func (r *reading) note(category, pattern, encoding string) {
	if !slices.ContainsFunc(r.signals, func(s seal.Signal) bool { return s.Pattern == pattern }) {
		r.signals = append(r.signals, seal.Signal{Category: category, Pattern: pattern, Source: r.source, Encoding: encoding})
	}
}

func (r *reading) readJSON(value jsontree.Value) {
	switch value.Kind() {
	case jsontree.String:
		r.read(value.Text(), plain)
	case jsontree.Array:
		for element := range value.Elements() {
			r.readJSON(element)
		}
	case jsontree.Object:
		for key, member := range value.Members() {
			r.read(key, plain)
			r.readJSON(member)
		}
	default:
	}
}

// read matches a text and then all that can be decoded from it. Each layer is paid for from the
// budget, so the recursion ends.
func (r *reading) read(text, encoding string) {
	if text == "" {
		return
	}
	var whole bool
	r.folded, whole = fold(r.folded[:0], text[:min(len(text), r.budget)], r.budget)
	if !whole || len(text) > r.budget {
		r.note(unscanned, "too_long", plain)
		text, r.budget = text[:min(len(text), r.budget)], 0
	}
	r.budget = max(0, r.budget-max(len(text), len(r.folded)))
	if r.excerpt != nil {
		r.excerpt.add(text)
	}
	if r.matcher == nil {
		r.matcher = newMatcher(builtIn())
	}
	r.matcher.match(r.folded, func(p *pattern) { r.note(p.category, p.name, encoding) })
	r.readInvisible(text)
	if decoded := unescape(text); decoded != text {
		r.read(decoded, "escapes")
	}
	for decoded := range base64Texts(text) {
		r.read(decoded, "base64")
	}
}

func (r *reading) readInvisible(text string) {
	found := findInvisible(text)
	if len(found.tags) > 0 {
		r.note(hiddenText, "tag_characters", "tags")
	}
	if found.straySelectors >= minStraySelectors {
		r.note(hiddenText, "variation_selectors", "selectors")
	}
	if found.zeroWidthRun {
		r.note(hiddenText, "zero_width_run", plain)
	}
	if found.reversed {
		r.note(hiddenText, "direction_override", plain)
	}
	r.read(string(found.tags), "tags")
	r.read(string(found.selectors), "selectors")
}
