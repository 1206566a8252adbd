package lsp

import (
	"go.lsp.dev/protocol"

	"github.com/mpstgen/mpstgen/theory/syntax"
)

// outline returns the declarations of a document, each with its roles and parts.
func (s *server) outline(params *protocol.DocumentSymbolParams) ([]protocol.DocumentSymbol, error) {
	d, files, err := s.snapshotFor(params.TextDocument.URI)
	if err != nil {
		return nil, err
	}
	x := newIndex(files, d.path)
	children := map[*syntax.Decl][]protocol.DocumentSymbol{}
	listed := map[symbol]bool{}
	for _, o := range x.occurrences {
		kind, ok := childKinds[o.symbol.kind]
		// A role of a protocol with no list of roles is listed at its first use.
		declares := o.declares || o.symbol.kind == roleName && len(declaredRoles(o.decl)) == 0
		if ok && declares && !listed[o.symbol] {
			listed[o.symbol] = true
			at := x.location(o).Range
			children[o.decl] = append(children[o.decl], protocol.DocumentSymbol{
				Name: o.Text, Detail: new(kindTexts[o.symbol.kind].detail), Kind: kind, Range: at, SelectionRange: at,
			})
		}
	}
	decls := x.trees[d.path].Decls
	symbols := make([]protocol.DocumentSymbol, len(decls))
	for i, decl := range decls {
		whole, name := protocol.Range{Start: d.position(decl.Pos), End: d.end()}, d.span(decl.Name.Pos, endOf(decl.Name))
		if i+1 < len(decls) {
			whole.End = d.position(decls[i+1].Pos)
		}
		if decl.Bare {
			name.End = name.Start
		}
		symbols[i] = protocol.DocumentSymbol{
			Name: decl.Name.Text, Detail: new(string(decl.Kind)), Kind: protocol.SymbolKindInterface,
			Range: whole, SelectionRange: name, Children: children[decl],
		}
	}
	return symbols, nil
}

// childKinds holds the kinds of names that are listed under their declaration.
var childKinds = map[nameKind]protocol.SymbolKind{roleName: protocol.SymbolKindVariable, partName: protocol.SymbolKindFunction}
