package lsp

import (
	"maps"
	"slices"
	"strings"

	"go.lsp.dev/jsonrpc2"
	"go.lsp.dev/protocol"
	"go.lsp.dev/uri"

	"github.com/mpstgen/mpstgen/internal/base/text"
)

// refuse returns the error for a valid request that cannot be carried out.
func refuse(format string, args ...any) error {
	return jsonrpc2.Errorf(jsonrpc2.Code(protocol.LSPErrorCodesRequestFailed), format, args...)
}

func (s *server) prepareRename(params *protocol.PrepareRenameParams) (*protocol.Range, error) {
	c, err := s.cursor(params.TextDocumentPositionParams)
	if err != nil || !c.onName() {
		return nil, err
	}
	return new(c.location(c.word).Range), nil
}

// rename returns the edits that give a symbol another name, in every file. It refuses
// a name with which any word would refer to something else.
func (s *server) rename(params *protocol.RenameParams) (*protocol.WorkspaceEdit, error) {
	c, err := s.cursor(params.TextDocumentPositionParams)
	if err != nil {
		return nil, err
	}
	name := params.NewName
	if !c.onName() {
		return nil, refuse("there is no name here")
	}
	if name == "" || strings.ContainsFunc(name, func(r rune) bool { return !text.IsWordRune(r) }) {
		return nil, refuse("%q is not a name: use letters, digits and _", name)
	}
	paths := s.filesThatMayName(c)
	before := newIndex(c.files, paths...)
	changes := map[uri.URI][]protocol.TextEdit{}
	for _, o := range before.occurrencesOf(c.word.symbol) {
		// The parser has skipped a part of such a declaration, which may have the name too.
		if o.decl.Invalid {
			return nil, refuse("fix the syntax error in %s first", o.decl.Name.Text)
		}
		at := before.location(o)
		changes[at.URI] = append(changes[at.URI], protocol.TextEdit{Range: at.Range, NewText: name})
	}
	edited := maps.Clone(c.files)
	for path, d := range edited {
		edited[path] = d.edited(changes[d.uri])
	}
	if after := newIndex(edited, paths...); !slices.Equal(before.bindings(), after.bindings()) {
		return nil, refuse("%s is reserved, or names something else here already", name)
	}
	return &protocol.WorkspaceEdit{Changes: changes}, nil
}

// edited returns d after the edits, which are in source order and do not overlap.
func (d *document) edited(edits []protocol.TextEdit) *document {
	var b strings.Builder
	done := 0
	for _, e := range edits {
		b.WriteString(d.text[done:d.offset(e.Range.Start)] + e.NewText)
		done = d.offset(e.Range.End)
	}
	return newDocument(d.uri, d.version, b.String()+d.text[done:])
}

// bindings says which words refer to the same thing, whatever their spelling. For
// each occurrence it holds the index of the first one of the same symbol, or -1 if it
// is in a declaration with a syntax error.
func (x *index) bindings() []int {
	first := map[symbol]int{}
	bindings := make([]int, len(x.occurrences))
	for i, o := range x.occurrences {
		root := x.root(o.symbol)
		if _, seen := first[root]; !seen {
			first[root] = i
		}
		bindings[i] = first[root]
		if o.decl.Invalid {
			bindings[i] = -1
		}
	}
	return bindings
}
