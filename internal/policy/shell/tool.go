package shell

// ReadPath returns what a tool that takes a path, and no command, does to it: the effect on the name,
// and another on what the name leads to. Nothing in the name is expanded.
func ReadPath(name string, effect Effect, setting Setting) Reading {
	r := newReader(setting, len(name))
	r.part = name
	r.file(value{text: name}, r.Folder, effect)
	return r.reading
}
