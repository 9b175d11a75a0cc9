package jsontree

// AppendEdited appends an object with each member's value as edit spells it.
func (v Value) AppendEdited(out []byte, edit func(key string, member Value) string) []byte {
	out = append(out, '{')
	start := len(out)
	for key, member := range v.Members() {
		if len(out) > start {
			out = append(out, ',')
		}
		out = append(append(AppendString(out, key), ':'), edit(key, member)...)
	}
	return append(out, '}')
}

// With returns an object's text with the JSON text value in the place of the member key, if it has one.
func (v Value) With(key, value string) []byte {
	return v.AppendEdited(make([]byte, 0, len(v.Raw())+len(value)+1), func(name string, member Value) string {
		if name == key {
			return value
		}
		return member.Raw()
	})
}
