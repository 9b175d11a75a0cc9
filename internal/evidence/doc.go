// Package evidence has the shapes of what a replica signs, and checks them with no network and no log at hand:
// action seals, receipts, tree heads, and proofs that a record is in the audit log's tree.
//
// Its folders keep the signing key (keyring), make seals and receipts (mint), and prove who made a call (callproof).
package evidence
