// Package operator says who is calling an admin route, and how far their authority goes.
package operator

import "context"

// Operator is someone who has signed in.
type Operator struct {
	// Name goes into audit records.
	Name string `json:"name"`
	// Tenant confines the operator to one tenant's sessions and grants. Empty means all.
	Tenant   string `json:"tenant_id,omitempty"`
	ReadOnly bool   `json:"read_only"`
}

// Sees reports whether what belongs to tenant is within the operator's reach.
func (o Operator) Sees(tenant string) bool { return o.Tenant == "" || o.Tenant == tenant }

type contextKey struct{}

// NewContext returns a context for the work that o asked for.
func NewContext(ctx context.Context, o Operator) context.Context {
	return context.WithValue(ctx, contextKey{}, o)
}

// From returns the operator of an admin request. Outside one it returns the zero Operator,
// which has no name and no confinement: the program itself.
func From(ctx context.Context) Operator {
	o, _ := ctx.Value(contextKey{}).(Operator)
	return o
}
