package format

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Identity is one entry of a bundle's identities: who may sign, and the context that judges them.
type Identity struct {
	Subject, Context, Tenant string
	// PublicKey is in the format's own encoding. It is empty where the entry has none.
	PublicKey string
	// Own is a JSON object of the entry's [Definition.IdentityFields].
	Own json.RawMessage
	// Where is the entry's file and line.
	Where string
	// Fail records a problem at the entry's line, which keeps the bundle from loading.
	// It is for use during [Definition.Index] only.
	Fail func(format string, args ...any)
}

// Decode reads the format's own fields into a struct, and reports whether that worked.
func (i Identity) Decode(into any) bool {
	err := textfile.DecodeKnown(bytes.NewReader(i.Own), into)
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		err = fmt.Errorf("%s takes %s, and has this instead: %s", mismatch.Field, typeWords(mismatch.Type), mismatch.Value)
	}
	if err != nil {
		i.Fail("%s", strings.TrimPrefix(err.Error(), "json: "))
	}
	return err == nil
}

func typeWords(t reflect.Type) string {
	switch kind := t.Kind(); {
	case kind == reflect.String:
		return "text (quote what looks like a number)"
	case kind == reflect.Bool:
		return "true or false"
	case kind == reflect.Slice:
		return "a list"
	case kind == reflect.Map, kind == reflect.Struct:
		return "a mapping"
	case kind >= reflect.Int && kind <= reflect.Uint64:
		return "a whole number"
	}
	return t.String()
}

// Caller returns the identity as policy sees it. It has no session, so its subject, under the
// format's name, stands for the execution.
func (i Identity) Caller(format string) seal.Caller {
	return seal.Caller{
		Subject: i.Subject, Workload: i.Subject, Execution: format + ":" + i.Subject, Tenant: i.Tenant, Context: i.Context,
	}
}
