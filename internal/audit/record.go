// Package audit writes what was decided, one JSON line for each event, into a Merkle tree with signed heads.
package audit

import (
	"time"

	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/seal"
)

// formatVersion is the member "version" of every line.
const formatVersion = 1

// The decisions.
const (
	Allow = "ALLOW"
	Deny  = "DENY"
	Hold  = "HOLD"
)

// Record is one event. Zero fields are left out of the line. It never contains a payload or a token.
// The tags are for [Reader]; appendLine does the writing.
type Record struct {
	Event     Event  `json:"event"`
	RequestID string `json:"request_id"`
	// Time is the server's. The log fills it in when it is zero.
	Time     time.Time `json:"time"`
	Decision string    `json:"decision"`
	Code     seal.Code `json:"code"`
	Reason   string    `json:"reason"`
	Rule     string    `json:"rule"`

	Tool      string `json:"tool"`
	Method    string `json:"method"`
	Format    string `json:"format"`
	Transport string `json:"transport"`
	Bundle    string `json:"bundle"`

	Subject   string `json:"sub"`
	Context   string `json:"scp"`
	Workload  string `json:"wid"`
	Execution string `json:"exec_id"`
	Tenant    string `json:"tenant_id"`
	TokenID   string `json:"jti"`
	// Parent and PublicKey (Base64) are those of a session. The key ties later signatures to it.
	Parent    string `json:"parent_exec_id"`
	PublicKey string `json:"public_key"`

	// Operator names who asked for what an admin route did.
	Operator string `json:"operator"`
	// ApprovalID joins a hold, the answers to it and the call that it let through.
	ApprovalID string `json:"approval_id"`

	// Signature and Timestamp are the envelope's.
	Signature     string   `json:"signature"`
	Timestamp     int64    `json:"timestamp"`
	PayloadDigest [32]byte `json:"-"`
	MessageDigest [32]byte `json:"-"`

	Detail string `json:"detail"`
	// Count is how many records or requests one of the log's own events stands for.
	Count int `json:"count"`

	// Resources is set on a judged call when the operator asks for it.
	Resources *Resources `json:"resources"`
	// Live and Shadow are the two verdicts of a disagreement.
	Live   *Outcome `json:"live"`
	Shadow *Outcome `json:"shadow"`

	// Seal is set on a verdict that got an action seal.
	Seal *ActionSeal `json:"seal"`

	// Unverified marks a refusal that anybody could have caused. A flood of those is sampled.
	Unverified bool `json:"-"`
	// Dispensable marks a verified subject's request that changed nothing, such as a denied call.
	// Beyond the subject's share of the log it is only counted.
	Dispensable bool `json:"-"`
	// RootSubject, if it is set, is whose share of the log the record uses in place of its own subject's.
	RootSubject string `json:"-"`
	// Place is set by [Log.Write].
	Place Place `json:"-"`
}

// Place says where a record is in the log's tree.
type Place struct {
	// Index counts from 0.
	Index   uint64
	RowHash evidence.Hash
	// Omitted is set, and nothing else, when sampling has only counted the record.
	Omitted bool
}

// Sink takes records from many goroutines. Write keeps no part of the record after it returns,
// and an error means that the event is not on record.
type Sink interface {
	Write(*Record) error
}

// Discard is a Sink for commands that keep no log.
var Discard Sink = discard{}

type discard struct{}

func (discard) Write(*Record) error { return nil }

// SetCaller notes who made the call.
func (r *Record) SetCaller(caller *seal.Caller) {
	r.Subject = caller.Subject
	r.RootSubject = caller.RootSubject
	r.Context = caller.Context
	r.Workload = caller.Workload
	r.Execution = caller.Execution
	r.Tenant = caller.Tenant
}
