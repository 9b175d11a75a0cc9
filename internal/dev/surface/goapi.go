package surface

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
)

// internalMark, in a doc comment, keeps a name that only this module needs out of the promise.
const internalMark = "Internal:"

// GoAPI lists the exported names of a module's importable packages. It reads source and compiles nothing.
//
// A name that is marked as internal is left out. The exposed packages are under internal, but their
// types reach users through the public API, so they are listed like the rest.
func GoAPI(module fs.FS, exposed ...string) (items []string, err error) {
	err = fs.WalkDir(module, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if base := entry.Name(); entry.IsDir() && name != "." && (base == "testdata" || base[0] == '.' || base[0] == '_') {
			return fs.SkipDir
		}
		folder := path.Dir(name)
		if path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go") || isInternal(folder) && !slices.Contains(exposed, folder) {
			return nil
		}
		text, err := fs.ReadFile(module, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ParseComments|parser.SkipObjectResolution)
		if err == nil && file.Name.Name != "main" {
			items = append(items, listFile(folder, file)...)
		}
		return err
	})
	return withoutOrphans(items), err
}

func isInternal(importPath string) bool {
	return slices.Contains(strings.Split(importPath, "/"), "internal")
}

// withoutOrphans drops the methods of types that are not listed, which may be declared in another file.
func withoutOrphans(items []string) []string {
	listed := map[string]bool{}
	for _, item := range items {
		if words := strings.Fields(item); words[2] == "type" {
			listed[words[1]+" "+words[3]] = true
		}
	}
	return slices.DeleteFunc(items, func(item string) bool {
		words := strings.Fields(item)
		return words[2] == "method" && !listed[words[1]+" "+strings.Trim(words[3], "(*)")]
	})
}

// goFile gathers the items of one file.
type goFile struct {
	folder string
	items  []string
}

func listFile(folder string, file *ast.File) []string {
	f := &goFile{folder: folder}
	for _, declaration := range file.Decls {
		switch d := declaration.(type) {
		case *ast.FuncDecl:
			f.function(d)
		case *ast.GenDecl:
			if !marked(d.Doc) {
				f.group(d)
			}
		}
	}
	return f.items
}

func marked(doc *ast.CommentGroup) bool { return strings.Contains(doc.Text(), internalMark) }

func (f *goFile) add(words ...string) {
	f.items = append(f.items, strings.Join(strings.Fields("go "+f.folder+" "+strings.Join(words, " ")), " "))
}

func (f *goFile) function(d *ast.FuncDecl) {
	if !d.Name.IsExported() || marked(d.Doc) {
		return
	}
	signature := d.Name.Name + typeParameters(d.Type.TypeParams) + strings.TrimPrefix(typeText(d.Type), "func")
	if d.Recv == nil {
		f.add("func", signature)
		return
	}
	receiver, _, _ := strings.Cut(typeText(d.Recv.List[0].Type), "[")
	f.add("method", "("+receiver+")", signature)
}

func (f *goFile) group(d *ast.GenDecl) {
	var repeated *ast.ValueSpec // A constant without a value repeats the last one that has one.
	for index, spec := range d.Specs {
		switch s := spec.(type) {
		case *ast.TypeSpec:
			if s.Name.IsExported() && !marked(s.Doc) {
				f.namedType(s)
			}
		case *ast.ValueSpec:
			if d.Tok == token.VAR || s.Values != nil {
				repeated = s
			}
			for position, name := range s.Names {
				if name.IsExported() && !marked(s.Doc) {
					f.value(d.Tok, name.Name, repeated, position, index)
				}
			}
		}
	}
}

func (f *goFile) value(kind token.Token, name string, s *ast.ValueSpec, position, index int) {
	if kind == token.CONST {
		value := types.ExprString(s.Values[position])
		f.add("const", name, typeText(s.Type), "=", strings.ReplaceAll(value, "iota", strconv.Itoa(index)))
	} else {
		f.add("var", name, typeText(s.Type))
	}
}

func (f *goFile) namedType(s *ast.TypeSpec) {
	name, parameters := s.Name.Name, typeParameters(s.TypeParams)
	if s.Assign.IsValid() {
		parameters += " ="
	}
	structure, ok := s.Type.(*ast.StructType)
	if !ok {
		// An interface is one item, since a new method breaks those who implement it.
		f.add("type", name, parameters, typeText(s.Type))
		return
	}
	f.add("type", name, parameters, "struct")
	for _, field := range structure.Fields.List {
		if marked(field.Doc) {
			continue
		}
		text := typeText(field.Type)
		if field.Names == nil && token.IsExported(text[strings.LastIndexAny(text, "*.")+1:]) {
			f.add("field", name, "embeds", text)
		}
		if field.Tag != nil {
			text += " " + field.Tag.Value
		}
		for _, member := range field.Names {
			if member.IsExported() {
				f.add("field", name+"."+member.Name, text)
			}
		}
	}
}

func typeParameters(list *ast.FieldList) string {
	if list == nil {
		return ""
	}
	return "[" + strings.TrimPrefix(typeText(&ast.FuncType{Params: list}), "func") + "]"
}

// typeText prints a type without the names of parameters and results, on which no caller depends.
func typeText(expression ast.Expr) string {
	if expression == nil {
		return ""
	}
	for node := range ast.Preorder(expression) {
		if function, ok := node.(*ast.FuncType); ok {
			function.Params, function.Results = unnamed(function.Params), unnamed(function.Results)
		}
	}
	return types.ExprString(expression)
}

func unnamed(list *ast.FieldList) *ast.FieldList {
	if list == nil {
		return nil
	}
	bare := new(ast.FieldList)
	for _, field := range list.List {
		for range max(1, len(field.Names)) {
			bare.List = append(bare.List, &ast.Field{Type: field.Type})
		}
	}
	return bare
}
