package lsp

import (
	"maps"
	"os"
	"path/filepath"
	"slices"

	"go.lsp.dev/protocol"

	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/theory"
)

// A cursor is a position in an open document, with the index of that document and
// its imports.
type cursor struct {
	*index
	doc  *document
	pos  theory.Pos
	word *occurrence // the name at pos, or nil
}

func newCursor(d *document, files snapshot, position protocol.Position) *cursor {
	c := &cursor{index: newIndex(files, d.path), doc: d, pos: d.pos(position)}
	c.word = c.at(c.pos)
	return c
}

func (s *server) cursor(params protocol.TextDocumentPositionParams) (*cursor, error) {
	d, files, err := s.snapshotFor(params.TextDocument.URI)
	if err != nil {
		return nil, err
	}
	return newCursor(d, files, params.Position), nil
}

// onName reports whether the cursor is on a word that names something.
func (c *cursor) onName() bool { return c.word != nil && c.word.symbol.kind != valueMessage }

func (x *index) location(o *occurrence) protocol.Location {
	d := x.files[o.Pos.File]
	return protocol.Location{URI: d.uri, Range: d.span(o.Pos, endOf(o.Ident))}
}

// definition finds what a name refers to, or the file that an import names.
func (s *server) definition(params *protocol.DefinitionParams) ([]protocol.Location, error) {
	c, err := s.cursor(params.TextDocumentPositionParams)
	if err != nil {
		return nil, err
	}
	if c.onName() {
		if target := c.definition(c.word); target != nil {
			return []protocol.Location{c.location(target)}, nil
		}
		return nil, nil
	}
	for _, imp := range slices.Backward(c.trees[c.doc.path].Imports) {
		if imported := c.files[importedPath(imp)]; imported != nil && imp.Pos.Line == c.pos.Line && !c.pos.Before(imp.Pos) {
			return []protocol.Location{{URI: imported.uri}}, nil
		}
	}
	return nil, nil
}

func (s *server) references(params *protocol.ReferenceParams) ([]protocol.Location, error) {
	c, err := s.cursor(params.TextDocumentPositionParams)
	if err != nil || !c.onName() {
		return nil, err
	}
	x := newIndex(c.files, s.filesThatMayName(c)...)
	var locations []protocol.Location
	for _, o := range x.occurrencesOf(c.word.symbol) {
		if params.Context.IncludeDeclaration || !o.declares {
			locations = append(locations, x.location(o))
		}
	}
	return locations, nil
}

// filesThatMayName returns the files that must be indexed, with their imports, to
// find every use of the name at the cursor. A name of a subprotocol may be used by
// any file that imports it: one that is open, in the workspace, or in the same folder.
func (s *server) filesThatMayName(c *cursor) []string {
	paths := []string{c.doc.path}
	if kind := c.word.symbol.kind; kind != labelName && kind != exitName && kind != subprotocolName {
		return paths
	}
	// A folder that cannot be read has no file that the user could edit.
	candidates := slices.Collect(maps.Keys(s.open))
	siblings, _ := os.ReadDir(filepath.Dir(c.doc.path))
	for _, entry := range siblings {
		if filepath.Ext(entry.Name()) == ".mpst" && c.doc.uri.IsFile() {
			candidates = append(candidates, filepath.Join(filepath.Dir(c.doc.path), entry.Name()))
		}
	}
	for _, folder := range s.folders {
		found, _ := spec.FindFiles(folder)
		candidates = append(candidates, found...)
	}
	slices.Sort(candidates)
	for _, path := range candidates {
		if d, err := c.files.document(path); err == nil && d.mayImport() {
			paths = append(paths, path)
		}
	}
	return paths
}
