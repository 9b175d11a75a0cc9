package rego

import (
	"encoding/json"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
)

// The keys of the input, made once. Terms are never changed, so all calls share them.
var (
	keyFormat, keyNow, keyContext = ast.StringTerm("format"), ast.StringTerm("now"), ast.StringTerm("context")

	keyCaller, keySubject, keyWorkload = ast.StringTerm("caller"), ast.StringTerm("subject"), ast.StringTerm("workload")
	keyExecution, keyTenant, keyClaims = ast.StringTerm("execution"), ast.StringTerm("tenant"), ast.StringTerm("claims")
	keyToolPatterns                    = ast.StringTerm("tool_patterns")
	keyWorkspace, keyHome              = ast.StringTerm("workspace"), ast.StringTerm("home")

	keyCall, keyMethod, keyTool     = ast.StringTerm("call"), ast.StringTerm("method"), ast.StringTerm("tool")
	keyArguments, keyUnreadable     = ast.StringTerm("arguments"), ast.StringTerm("unreadable")
	keyPaths, keyWrittenPaths       = ast.StringTerm("paths"), ast.StringTerm("written_paths")
	keyHosts, keyPorts, keyCommands = ast.StringTerm("hosts"), ast.StringTerm("ports"), ast.StringTerm("commands")
	keyFileURL                      = ast.StringTerm("file_url")
)

type item = [2]*ast.Term

// callItems is input.call without the arguments, which only authors' rules need.
func callItems(method, tool string, facts *resource.Facts) []item {
	items := append(make([]item, 0, 12),
		item{keyMethod, ast.StringTerm(method)},
		item{keyTool, ast.StringTerm(tool)},
		item{keyPaths, stringsTerm(facts.Paths)},
		item{keyWrittenPaths, stringsTerm(facts.WrittenPaths)},
		item{keyHosts, stringsTerm(facts.Hosts)},
		item{keyPorts, portsTerm(facts.Endpoints)},
		item{keyCommands, listTerm(facts.Commands, stringsTerm)},
		item{keyFileURL, ast.InternedTerm(facts.FileURL)},
		item{keyUnreadable, unreadableTerm(facts)},
	)
	return appendPart(appendAliases(items, facts.Aliases), facts.Part)
}

// libraryInput is the part of the input that the library reads.
func libraryInput(q *Question, facts *resource.Facts, found *preparedContext, shown *view) ast.Value {
	call := callItems(q.Call.Method, q.Call.Tool, facts)
	items := append(make([]item, 0, 4), item{keyContext, found.index().term(shown)}, item{keyCall, ast.ObjectTerm(call...)})
	if shown.restricts {
		items = appendFolded(items, found.folded(), facts)
	}
	if len(q.Caller.ToolPatterns) > 0 {
		items = append(items, item{keyCaller, ast.ObjectTerm(item{keyToolPatterns, stringsTerm(q.Caller.ToolPatterns)})})
	}
	return ast.NewObject(items...)
}

// wholeInput is the input as authors see it. It sets q.Now if that is zero, so that all rules see the same time.
func wholeInput(q *Question, facts *resource.Facts, found *preparedContext) ast.Value {
	if q.Now.IsZero() {
		q.Now = time.Now()
	}
	call := append(callItems(q.Call.Method, q.Call.Tool, facts), item{keyArguments, objectIfUnset(q.Call.Arguments)})
	call = append(call, item{keyFlow, listTerm(q.flow, func(fact flowFact) *ast.Term { return termOf(fact) })})
	items := append(make([]item, 0, 9),
		item{keySession, sessionTerm(q, found)},
		item{keyFormat, ast.StringTerm(q.Call.Format)},
		item{keySignals, signalsTerm(q.Call.Signals)},
		item{keyScanned, ast.InternedTerm(q.Call.Scanned)},
		item{keyNow, ast.NumberTerm(json.Number(strconv.FormatInt(q.Now.Unix(), 10)))},
		item{keyContext, found.whole()},
		item{keyCall, ast.ObjectTerm(appendEffects(call, facts.Parts)...)},
		item{keyCaller, ast.ObjectTerm(
			item{keySubject, ast.StringTerm(q.Caller.Subject)},
			item{keyWorkload, ast.StringTerm(q.Caller.Workload)},
			item{keyExecution, ast.StringTerm(q.Caller.Execution)},
			item{keyTenant, ast.StringTerm(q.Caller.Tenant)},
			item{keyToolPatterns, stringsTerm(q.Caller.ToolPatterns)},
			item{keyWorkspace, ast.StringTerm(q.Caller.Folders.Workspace)},
			item{keyHome, ast.StringTerm(q.Caller.Folders.Home)},
			item{keyClaims, objectIfUnset(q.Caller.Claims)},
		)},
	)
	return ast.NewObject(appendFolded(items, found.folded(), facts)...)
}

func listTerm[T any](list []T, convert func(T) *ast.Term) *ast.Term {
	if len(list) == 0 {
		return ast.InternedEmptyArray
	}
	terms := make([]*ast.Term, len(list))
	for i, element := range list {
		terms[i] = convert(element)
	}
	return ast.ArrayTerm(terms...)
}

func stringsTerm(list []string) *ast.Term { return listTerm(list, ast.StringTerm) }

func portsTerm(endpoints []resource.Endpoint) *ast.Term {
	if len(endpoints) == 0 {
		return ast.InternedEmptyObject
	}
	ports := map[string][]int{}
	for _, endpoint := range endpoints {
		ports[endpoint.Host] = append(ports[endpoint.Host], endpoint.Port)
	}
	items := make([]item, 0, len(ports))
	for host, list := range ports {
		items = append(items, item{ast.StringTerm(host), listTerm(list, ast.InternedTerm)})
	}
	return ast.ObjectTerm(items...)
}

func unreadableTerm(facts *resource.Facts) *ast.Term {
	var kinds []string
	for kind, cause := range facts.Unreadable {
		if cause != "" {
			kinds = append(kinds, resource.Kind(kind).String())
		}
	}
	return stringsTerm(kinds)
}

func objectIfUnset(value jsontree.Value) *ast.Term {
	if !value.IsSet() {
		return ast.InternedEmptyObject
	}
	return jsonTerm(value)
}

func jsonTerm(value jsontree.Value) *ast.Term {
	switch value.Kind() {
	case jsontree.Bool:
		return ast.InternedTerm(value.Raw() == "true")
	case jsontree.Number:
		return numberTerm(value.Raw())
	case jsontree.String:
		return ast.StringTerm(value.Text())
	case jsontree.Array:
		if value.IsEmpty() {
			return ast.InternedEmptyArray
		}
		var terms []*ast.Term
		for element := range value.Elements() {
			terms = append(terms, jsonTerm(element))
		}
		return ast.ArrayTerm(terms...)
	case jsontree.Object:
		if value.IsEmpty() {
			return ast.InternedEmptyObject
		}
		items := make([]item, 0, 8)
		for key, member := range value.Members() {
			items = append(items, item{ast.StringTerm(key), jsonTerm(member)})
		}
		return ast.ObjectTerm(items...)
	default:
		return ast.InternedNullTerm
	}
}

// maxExactNumber is the longest spelling that Rego gets as it is.
const maxExactNumber = 64

// numberTerm rounds a very long number, or one with an exponent, to the double that a tool reads.
// OPA computes with exact fractions, and no time limit could interrupt it on 1e999999999.
func numberTerm(text string) *ast.Term {
	if small := ast.InternedIntNumberTermFromString(text); small != nil {
		return small
	}
	if len(text) > maxExactNumber || strings.ContainsAny(text, "eE") {
		number, _ := strconv.ParseFloat(text, 64)
		return ast.FloatNumberTerm(max(-math.MaxFloat64, min(number, math.MaxFloat64)))
	}
	return ast.NumberTerm(json.Number(text))
}

// termOf converts one of this package's own types, which always have a JSON form.
func termOf(value any) *ast.Term { return ast.NewTerm(ast.MustInterfaceToValue(value)) }
