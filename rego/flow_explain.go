package rego

// Vouching is what a context's flow found in a call, or in one part of a command, that is not a read.
//
// Internal: for pdp's own commands.
type Vouching struct {
	Tool   string `json:"tool"`
	Part   string `json:"part,omitempty"`
	Effect string `json:"effect"`
	// Vouched and Unvouched are the targets and links. Both are empty where the flow has vouching off.
	Vouched   []string `json:"vouched,omitempty"`
	Unvouched []string `json:"unvouched,omitempty"`
}

// FlowOf returns nothing for a read, and for a session that has read no untrusted text.
//
// Internal: for pdp's own commands.
func (p *Policy) FlowOf(q Question) (found []Vouching) {
	facts := p.factsOf(&q)
	p.consultMemory(&q, &facts)
	for _, fact := range q.flow {
		if fact.Effect != effectRead {
			found = append(found, Vouching{Tool: fact.Tool, Part: fact.Part, Effect: fact.Effect, Vouched: fact.vouched, Unvouched: fact.Unvouched})
		}
	}
	return found
}
