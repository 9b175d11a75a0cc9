package main

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
)

// secretVariables have no flag, since other users can read a command line.
var secretVariables = []string{"PDP_BUNDLE_TOKEN", "PDP_TRANSIT_TOKEN", "PDP_TRANSIT_SECRET_ID"}

// serviceVariable matches what Kubernetes sets in every pod for a Service such as pdp or pdp-redis.
var serviceVariable = lazyregexp.New(
	`^[A-Z0-9_]+_(SERVICE_HOST|SERVICE_PORT(_[A-Z0-9_]+)?|PORT(_\d+_(TCP|UDP|SCTP)(_PROTO|_PORT|_ADDR)?)?)$`)

// fillerWords say what kind of value a variable holds. People add them to a name, as in PDP_REDIS_URL.
var fillerWords = []string{"URL", "URI", "FILE", "PATH", "DIR", "ADDR", "ADDRESS", "ENABLE", "ENABLED"}

// A short name can resemble another program's variable by chance, so only longer names are taken for typos.
// These are the least lengths, without the prefix.
const (
	lengthForOneTypo       = 4
	lengthForOtherCommands = 6
	lengthForTwoTypos      = 9
)

// variable is a name that some command reads.
type variable struct {
	name  string
	words []string
	// flag is nil unless it is the running command's.
	flag *pflag.Flag
}

// checkVariables refuses the variables that are near misses of real ones, since a setting that is misspelt
// does nothing. It warns of those that only look related.
func checkVariables(command *cobra.Command, environment []string) (warnings []string, err error) {
	if !slices.ContainsFunc(environment, func(entry string) bool { return len(wordsOf(entry)) > 0 }) {
		return nil, nil // Listing every command's variables takes a while, and a hook starts for each tool call.
	}
	known := knownVariables(command)
	var faults []error
	for _, entry := range environment {
		name, _, _ := strings.Cut(entry, "=")
		if runtime.GOOS == "windows" {
			name = strings.ToUpper(name)
		}
		words := wordsOf(name)
		isKnown := slices.ContainsFunc(known, func(v variable) bool { return v.name == name })
		if isKnown || len(words) == 0 || serviceVariable.MatchString(name) {
			continue
		}
		related := func(v variable) bool { return v.flag != nil && (v.words[0] == words[0] || v.isAbbreviatedIn(words)) }
		if meant, found := intendedVariable(words, known); found {
			faults = append(faults, fmt.Errorf("the variable %q is not one of pdp's; did you mean %s? Correct it, or unset it", name, meant))
		} else if slices.ContainsFunc(known, related) {
			warnings = append(warnings, fmt.Sprintf("the variable %q is not one of pdp's, and is ignored", name))
		}
	}
	return warnings, errors.Join(faults...)
}

// knownVariables lists those of every command, the running one's first.
func knownVariables(running *cobra.Command) (known []variable) {
	add := func(name string, flag *pflag.Flag) { known = append(known, variable{name, wordsOf(name), flag}) }
	running.Flags().VisitAll(func(flag *pflag.Flag) { add(variableOf(flag.Name), flag) })
	visitFlags(running.Root(), func(flag *pflag.Flag) { add(variableOf(flag.Name), nil) })
	for _, name := range secretVariables {
		add(name, nil)
	}
	return known
}

// wordsOf returns the words that follow PDP, in capitals. Another program's variable has none.
func wordsOf(name string) []string {
	rest, ours := strings.CutPrefix(strings.ToUpper(strings.TrimSpace(name)), "PDP")
	if !ours {
		return nil
	}
	return strings.FieldsFunc(rest, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

func intendedVariable(words []string, known []variable) (name string, found bool) {
	const tooMany = 3
	least := tooMany
	for _, v := range known {
		if typos := typosBetween(words, v.words); typos < least && typos <= v.typosAllowed() {
			name = v.name
			least = typos
		}
	}
	if name != "" {
		return name, true
	}
	// If the real setting is given too, a longer name is probably a script's own variable, as in --state "$PDP_STATE_DIR".
	for _, v := range known {
		if v.isUnset() && v.matchesWithExtraWord(words) {
			return v.name, true
		}
	}
	for _, v := range known {
		if v.isUnset() && v.isRestriction() && v.isSpeltOutIn(words) {
			return v.name, true
		}
	}
	return "", false
}

// isUnset reports whether the running command has the setting, and was not given it.
func (v variable) isUnset() bool { return v.flag != nil && !v.flag.Changed && os.Getenv(v.name) == "" }

func (v variable) isRestriction() bool {
	return slices.Contains(restrictions, v.flag.Name) || slices.Contains(serveRestrictions, v.flag.Name)
}

// isSpeltOutIn reports whether each of the variable's several words is a part of the name, as in PDP_BUNDLE_PUBKEY.
func (v variable) isSpeltOutIn(words []string) bool {
	name := strings.Join(words, "_")
	missing := func(word string) bool { return !strings.Contains(name, word) }
	return len(v.words) > 1 && !slices.ContainsFunc(v.words, missing)
}

// isAbbreviatedIn reports whether the name has a word of a restriction or the start of one, as PDP_QUORUM and PDP_AUD do.
func (v variable) isAbbreviatedIn(words []string) bool {
	const shortest = 3
	for _, own := range v.words {
		abbreviates := func(word string) bool {
			return len(word) >= shortest && strings.HasPrefix(own, word) || len(own) >= shortest && strings.HasSuffix(word, own)
		}
		if v.isRestriction() && slices.ContainsFunc(words, abbreviates) {
			return true
		}
	}
	return false
}

func (v variable) typosAllowed() int {
	switch length := len(strings.Join(v.words, "")); {
	case length < lengthForOneTypo, v.flag == nil && length < lengthForOtherCommands:
		return 0
	case length < lengthForTwoTypos:
		return 1
	}
	return 2
}

// matchesWithExtraWord reports whether words are the variable's and one more, as in PDP_BUNDLE_PUBLIC_KEY.
func (v variable) matchesWithExtraWord(words []string) bool {
	for i, extra := range words {
		rest := slices.Delete(slices.Clone(words), i, i+1)
		if slices.Contains(fillerWords, extra) && typosBetween(rest, v.words) == 0 || len(v.words) > 1 && typosBetween(rest, v.words) <= 1 {
			return true
		}
	}
	return false
}

// typosBetween counts wrong letters, ignoring the order of the words and the separators between them.
func typosBetween(got, want []string) int {
	sorted := func(words []string) string { return strings.Join(slices.Sorted(slices.Values(words)), "") }
	return min(editDistance(strings.Join(got, ""), strings.Join(want, "")), editDistance(sorted(got), sorted(want)))
}

// editDistance is the Levenshtein distance, except that one swap of neighbouring letters counts as 1.
func editDistance(got, want string) int {
	for i := 1; i < len(want) && got != want; i++ {
		if got == want[:i-1]+want[i:i+1]+want[i-1:i]+want[i+1:] {
			return 1
		}
	}
	return levenshtein.ComputeDistance(got, want)
}
