package lsp

import (
	"strings"

	"go.lsp.dev/protocol"

	"github.com/mpstgen/mpstgen/theory/syntax"
)

// formatting returns the edit that gives a document the layout of fmt. A document
// with a syntax error stays as it is; its diagnostics say why.
func (s *server) formatting(params *protocol.DocumentFormattingParams) ([]protocol.TextEdit, error) {
	d, _, err := s.snapshotFor(params.TextDocument.URI)
	if err != nil {
		return nil, err
	}
	tree, syntaxErrors := d.parse()
	if syntaxErrors != nil {
		return nil, nil
	}
	formatted := d.withOwnLineEnds(string(syntax.Format(tree)))
	if formatted == d.text {
		return nil, nil
	}
	return []protocol.TextEdit{{Range: protocol.Range{End: d.end()}, NewText: formatted}}, nil
}

// withOwnLineEnds returns text with CRLF in place of LF, if d has such line ends.
func (d *document) withOwnLineEnds(text string) string {
	if strings.Contains(d.text, "\r\n") {
		return strings.ReplaceAll(text, "\n", "\r\n")
	}
	return text
}
