package lsp

import (
	"errors"
	"strings"

	"go.lsp.dev/protocol"
)

func (s *server) didOpen(params *protocol.DidOpenTextDocumentParams) error {
	item := params.TextDocument
	if item.URI.IsZero() {
		return errors.New("the document has no URI")
	}
	s.update(newDocument(item.URI, item.Version, item.Text))
	return nil
}

func (s *server) didChange(params *protocol.DidChangeTextDocumentParams) error {
	d, _, err := s.snapshotFor(params.TextDocument.URI)
	if err != nil {
		return err
	}
	for _, change := range params.ContentChanges {
		switch change := change.(type) {
		case *protocol.TextDocumentContentChangePartial:
			d = d.replaced(change.Range, change.Text)
		case *protocol.TextDocumentContentChangeWholeDocument:
			d = newDocument(d.uri, d.version, change.Text)
		}
	}
	s.update(newDocument(d.uri, params.TextDocument.Version, d.text))
	return nil
}

func (s *server) didClose(params *protocol.DidCloseTextDocumentParams) error {
	d, _, err := s.snapshotFor(params.TextDocument.URI)
	if err != nil {
		return err
	}
	s.checks[d.path].cancel()
	delete(s.checks, d.path)
	delete(s.open, d.path)
	s.checkImporters(d)
	s.publishing.Lock()
	defer s.publishing.Unlock()
	return notify(s, protocol.MethodTextDocumentPublishDiagnostics, &protocol.PublishDiagnosticsParams{URI: d.uri, Diagnostics: []protocol.Diagnostic{}})
}

// filesChanged handles the news that some file on disk has changed.
func (s *server) filesChanged([]byte) error {
	s.checkImporters(nil)
	return nil
}

// update stores a new version of a document, and checks all that it may affect.
func (s *server) update(d *document) {
	s.open[d.path] = d
	s.startCheck(d)
	s.checkImporters(d)
}

// checkImporters checks again each open document that may import another, except one.
func (s *server) checkImporters(except *document) {
	for _, d := range s.open {
		if d != except && d.mayImport() {
			s.startCheck(d)
		}
	}
}

// mayImport is true of every document that imports a .mpst file, and of few others.
// It needs no parsing.
func (d *document) mayImport() bool { return strings.Contains(d.text, ".mpst") }
