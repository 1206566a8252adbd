// Package lsp serves the Language Server Protocol for .mpst files.
//
// One goroutine reads the client's messages, and handles them in order. It alone
// changes the set of open documents. A document is never changed: an edit makes
// another. So work that may be slow, which is checking and hover, runs in other
// goroutines on a snapshot of the set, and the next edit cancels it.
//
// Nothing is cached. Each request parses the files that it needs.
package lsp

import (
	"context"
	"errors"
	"io"
	"sync"

	"go.lsp.dev/jsonrpc2"
	"go.lsp.dev/protocol"

	"github.com/mpstgen/mpstgen/internal/command/spec"
)

// Options says how the server checks documents.
type Options struct {
	spec.Options
	// AllowUnbalanced is the flag of check.
	AllowUnbalanced bool
}

// ErrNoShutdown reports that the client left without a shutdown request. The
// protocol wants the process to exit with status 1 then.
var ErrNoShutdown = errors.New("the client left without a shutdown request")

// A phase is a stage in the life of a server. The initialize request leads from the
// first to the second, and the shutdown request to the third.
type phase int

const (
	starting phase = iota
	running
	shutDown
)

// A server is the state of the conversation with one editor.
type server struct {
	options Options
	stream  jsonrpc2.Stream
	workers sync.WaitGroup

	// Only the reading goroutine uses these.
	phase   phase
	folders []string // the roots of the workspace
	open    snapshot
	checks  map[string]*check // the latest of each open document, by path

	// publishing is held while a check's diagnostics are stored and sent. A check that
	// finds itself not cancelled under this lock cannot overtake a later one.
	publishing sync.Mutex
}

// Serve talks to one client until it exits or closes the connection.
func Serve(conn io.ReadWriteCloser, o Options) error {
	s := &server{options: o, stream: jsonrpc2.NewHeaderStream(conn), open: snapshot{}, checks: map[string]*check{}}
	defer s.workers.Wait()
	defer s.cancelChecks()
	for {
		msg, _, err := s.stream.Read(context.Background())
		if errors.Is(err, jsonrpc2.ErrInvalidHeader) {
			err = jsonrpc2.NewError(jsonrpc2.ParseError, err.Error())
		}
		// A malformed message has been taken from the stream, so the next one can follow.
		if malformed, ok := errors.AsType[*jsonrpc2.Error](err); ok {
			s.write(jsonrpc2.NewResponse(jsonrpc2.ID{}, nil, malformed))
			continue
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if n, ok := msg.(*jsonrpc2.Notification); err != nil || ok && n.Method() == protocol.MethodExit {
			if s.phase != shutDown {
				return ErrNoShutdown
			}
			return nil
		}
		switch msg := msg.(type) {
		case *jsonrpc2.Call:
			s.handleCall(msg)
		case *jsonrpc2.Notification:
			s.handleNotification(msg)
		}
	}
}

func (s *server) initialize(params *protocol.InitializeParams) (*protocol.InitializeResult, error) {
	s.phase = running
	folders, _ := params.WorkspaceFolders.Get()
	//lint:ignore SA1019 a client without workspace folders sends only this
	if root := params.RootURI; len(folders) == 0 && root != nil {
		folders = []protocol.WorkspaceFolder{{URI: *root}}
	}
	for _, folder := range folders {
		if folder.URI.IsFile() {
			s.folders = append(s.folders, folder.URI.FsPath())
		}
	}
	yes := protocol.Boolean(true)
	return &protocol.InitializeResult{
		ServerInfo: protocol.ServerInfo{Name: "mpstgen"},
		Capabilities: protocol.ServerCapabilities{
			TextDocumentSync:           &protocol.TextDocumentSyncOptions{OpenClose: new(true), Change: new(protocol.TextDocumentSyncKindIncremental), Save: yes},
			CompletionProvider:         &protocol.CompletionOptions{},
			RenameProvider:             &protocol.RenameOptions{PrepareProvider: new(true)},
			HoverProvider:              yes,
			DefinitionProvider:         yes,
			ReferencesProvider:         yes,
			DocumentSymbolProvider:     yes,
			DocumentFormattingProvider: yes,
			CodeActionProvider:         yes,
		},
	}, nil
}

func (s *server) shutdown(_ []byte, reply func([]byte, error)) {
	s.phase = shutDown
	s.cancelChecks()
	reply([]byte("null"), nil)
}
