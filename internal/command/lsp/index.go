package lsp

import (
	"path/filepath"
	"slices"
	"unicode/utf8"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// A nameKind is a kind of thing that a word may name.
type nameKind int

const (
	roleName        nameKind = iota
	labelName                // the label of a message
	partName                 // a rec or where name
	exitName                 // the X of "return X"
	subprotocolName          // what a do calls
	declName                 // a protocol, context or session
	valueMessage             // "[T]", which has no name; it is indexed only for hover
)

// A symbol is one thing that is named. Its scope tells it from others of the same
// kind and name: that is the position of its declaration, or of the rec, or for a
// where part that of the body.
type symbol struct {
	kind  nameKind
	scope theory.Pos
	name  string
}

// An occurrence is one place at which a symbol is written.
type occurrence struct {
	syntax.Ident
	symbol symbol
	// declares is set where the symbol is declared, and unset where it is only used.
	declares bool
	decl     *syntax.Decl
	step     theory.Step // the message, for a label or a value
}

// endOf returns the position after a word.
func endOf(word syntax.Ident) theory.Pos {
	word.Pos.Column += utf8.RuneCountInString(word.Text)
	return word.Pos
}

// An index lists the names in a set of files. It works on syntax trees and not on
// resolved graphs, so that it also covers declarations that have faults.
//
// Some names are shared between declarations. A context shares roles and labels with
// the protocol that it claims to follow, a caller shares labels with the subprotocol
// that it calls, and a subprotocol that ends in a call passes on the exits of that
// call. Such symbols are united, and [index.same] compares them.
type index struct {
	files       snapshot
	trees       map[string]*syntax.File // by path; nil for a file that cannot be read
	occurrences []*occurrence           // file by file, in source order
	// sharesWith holds, for a declaration and a kind of name, the declarations from
	// which it may take names of that kind.
	sharesWith map[sharing][]*syntax.Decl
	united     map[symbol]symbol // a union-find forest
}

// A sharing is a declaration and a kind of name: the key of index.sharesWith.
type sharing struct {
	decl theory.Pos
	kind nameKind
}

// newIndex indexes the files at the paths, and all that they import.
func newIndex(files snapshot, paths ...string) *index {
	x := &index{files: files, trees: map[string]*syntax.File{}, sharesWith: map[sharing][]*syntax.Decl{}, united: map[symbol]symbol{}}
	var parsed []string
	for queue := slices.Clone(paths); len(queue) > 0 && len(parsed) < len(paths)+maxImported; queue = queue[1:] {
		path := queue[0]
		if _, seen := x.trees[path]; seen {
			continue
		}
		x.trees[path] = nil
		if d, err := files.document(path); err == nil {
			x.trees[path], _ = d.parse() // the check reports any syntax error
			parsed, queue = append(parsed, path), append(queue, importedPaths(x.trees[path])...)
		}
	}
	for _, path := range parsed {
		first := len(x.occurrences)
		for _, decl := range x.trees[path].Decls {
			(&walker{index: x, tree: x.trees[path], decl: decl}).walkDecl()
		}
		slices.SortStableFunc(x.occurrences[first:], func(a, b *occurrence) int { return a.Pos.Compare(b.Pos) })
	}
	x.uniteShared()
	return x
}

// maxImported bounds the imported files of an index, since links between folders can
// give one file endless paths.
const maxImported = 1000

// importedPath returns the path of the .mpst file that imp names.
func importedPath(imp syntax.Import) string {
	return filepath.Join(filepath.Dir(imp.Pos.File), filepath.FromSlash(imp.Path))
}

func importedPaths(tree *syntax.File) []string {
	var paths []string
	for _, imp := range tree.Imports {
		if imp.IsMpst() {
			paths = append(paths, importedPath(imp))
		}
	}
	return paths
}

// subprotocols returns those that tree may call: its own, and then those of the
// files that it imports directly.
func (x *index) subprotocols(tree *syntax.File) []*syntax.Decl {
	decls := slices.Clone(tree.Decls)
	for _, path := range importedPaths(tree) {
		if imported := x.trees[path]; imported != nil {
			decls = append(decls, imported.Decls...)
		}
	}
	return slices.DeleteFunc(decls, func(d *syntax.Decl) bool { return d.Kind != syntax.SubprotocolDecl })
}

// sharedScopes returns the declarations from which the one at scope may take names of
// a kind, directly or not, and scope itself.
func (x *index) sharedScopes(scope theory.Pos, kind nameKind) []theory.Pos {
	scopes, seen := []theory.Pos{scope}, map[theory.Pos]bool{scope: true}
	for i := 0; i < len(scopes); i++ {
		for _, other := range x.sharesWith[sharing{scopes[i], kind}] {
			if !seen[other.Pos] {
				seen[other.Pos] = true
				scopes = append(scopes, other.Pos)
			}
		}
	}
	return scopes
}

// uniteShared unites each symbol with those of its name that its scope may take.
func (x *index) uniteShared() {
	written := map[symbol]bool{}
	for _, o := range x.occurrences {
		written[o.symbol] = true
	}
	for s := range written {
		for _, scope := range x.sharedScopes(s.scope, s.kind)[1:] {
			if other := (symbol{s.kind, scope, s.name}); written[other] && !x.same(s, other) {
				x.united[x.root(s)] = x.root(other)
			}
		}
	}
}

func (x *index) root(s symbol) symbol {
	for {
		parent, ok := x.united[s]
		if !ok {
			return s
		}
		s = parent
	}
}

// same reports whether a and b name the same thing.
func (x *index) same(a, b symbol) bool { return a.name == b.name && x.root(a) == x.root(b) }

// at returns the occurrence that pos is in, or just after. It returns nil for none.
func (x *index) at(pos theory.Pos) *occurrence {
	for _, o := range slices.Backward(x.occurrences) {
		if o.Pos.File == pos.File && !pos.Before(o.Pos) && !endOf(o.Ident).Before(pos) {
			return o
		}
	}
	return nil
}

// occurrencesOf returns every place at which s is written.
func (x *index) occurrencesOf(s symbol) []*occurrence {
	return slices.DeleteFunc(slices.Clone(x.occurrences), func(o *occurrence) bool { return !x.same(o.symbol, s) })
}

// definition returns the place that declares the symbol of o. A symbol that nothing
// declares, such as a label, is defined by its first use. Of the declarations that
// share a symbol, the one that the others take it from counts. The result is nil for
// a jump or a call that leads nowhere.
func (x *index) definition(o *occurrence) *occurrence {
	all := x.occurrencesOf(o.symbol)
	for _, scope := range slices.Backward(x.sharedScopes(o.symbol.scope, o.symbol.kind)) {
		inScope := slices.DeleteFunc(slices.Clone(all), func(o *occurrence) bool { return o.symbol.scope != scope })
		if i := slices.IndexFunc(inScope, func(o *occurrence) bool { return o.declares }); i >= 0 {
			return inScope[i]
		}
		if len(inScope) > 0 && (o.symbol.kind == roleName || o.symbol.kind == labelName) {
			return inScope[0]
		}
	}
	return nil
}
