package lsp

import (
	"context"
	"runtime/debug"

	"go.lsp.dev/jsonrpc2"
	"go.lsp.dev/protocol"
)

// A handler answers one kind of request. Its parameters are valid only until it
// returns, but it may call reply later, from another goroutine.
type handler func(s *server, params []byte, reply func(result []byte, err error))

// requests holds the handler of each request that the server supports.
var requests = map[string]handler{
	protocol.MethodInitialize:                 inOrder((*server).initialize),
	protocol.MethodShutdown:                   (*server).shutdown,
	protocol.MethodTextDocumentDefinition:     inOrder((*server).definition),
	protocol.MethodTextDocumentReferences:     inOrder((*server).references),
	protocol.MethodTextDocumentPrepareRename:  inOrder((*server).prepareRename),
	protocol.MethodTextDocumentRename:         inOrder((*server).rename),
	protocol.MethodTextDocumentCompletion:     inOrder((*server).completion),
	protocol.MethodTextDocumentFormatting:     inOrder((*server).formatting),
	protocol.MethodTextDocumentDocumentSymbol: inOrder((*server).outline),
	protocol.MethodTextDocumentCodeAction:     inOrder((*server).codeActions),
	protocol.MethodTextDocumentHover:          (*server).startHover,
}

// notifications holds the handler of each notification that the server acts on.
var notifications = map[string]func(s *server, params []byte) error{
	protocol.MethodTextDocumentDidOpen:            withParams((*server).didOpen),
	protocol.MethodTextDocumentDidChange:          withParams((*server).didChange),
	protocol.MethodTextDocumentDidClose:           withParams((*server).didClose),
	protocol.MethodTextDocumentDidSave:            (*server).filesChanged,
	protocol.MethodWorkspaceDidChangeWatchedFiles: (*server).filesChanged,
}

func (s *server) handleCall(call *jsonrpc2.Call) {
	id, method := call.ID(), call.Method()
	reply := func(result []byte, err error) { s.write(jsonrpc2.NewResponse(id, result, err)) }
	switch handle := requests[method]; {
	case s.phase == starting && method != protocol.MethodInitialize:
		reply(nil, jsonrpc2.NewError(jsonrpc2.ServerNotInitialized, "the first request must be initialize"))
	case s.phase == running && method == protocol.MethodInitialize:
		reply(nil, jsonrpc2.NewError(jsonrpc2.InvalidRequest, "the server is initialized already"))
	case s.phase == shutDown:
		reply(nil, jsonrpc2.NewError(jsonrpc2.InvalidRequest, "the server has been shut down"))
	case handle == nil:
		reply(nil, jsonrpc2.Errorf(jsonrpc2.MethodNotFound, "%s is not supported", method))
	default:
		handle(s, call.Params(), reply)
	}
}

// handleNotification has nobody to reply to, so it sends an error to the client's log.
func (s *server) handleNotification(n *jsonrpc2.Notification) {
	if handle := notifications[n.Method()]; handle != nil && s.phase == running {
		s.logError(n.Method(), recovering(func() error { return handle(s, n.Params()) }))
	}
}

// inOrder makes a handler that replies before the next message is read.
func inOrder[P, R any](answer func(*server, *P) (R, error)) handler {
	return func(s *server, raw []byte, reply func([]byte, error)) {
		reply(encodeResult(func() (result R, err error) {
			params, err := decode[P](raw)
			if err != nil {
				return result, err
			}
			return answer(s, params)
		}))
	}
}

// withParams makes the handler of a notification.
func withParams[P any](handle func(*server, *P) error) func(*server, []byte) error {
	return func(s *server, raw []byte) error {
		params, err := decode[P](raw)
		if err != nil {
			return err
		}
		return handle(s, params)
	}
}

func decode[P any](raw []byte) (*P, error) {
	params := new(P)
	if err := protocol.Unmarshal(raw, params); err != nil {
		return nil, jsonrpc2.Errorf(jsonrpc2.InvalidParams, "invalid parameters: %v", err)
	}
	return params, nil
}

// encodeResult returns the JSON of what answer returns.
func encodeResult[R any](answer func() (R, error)) (encoded []byte, err error) {
	err = recovering(func() error {
		result, err := answer()
		if err == nil {
			encoded, err = protocol.Marshal(result)
		}
		return err
	})
	return encoded, err
}

// recovering turns a panic in f into an error, so that a bug which one document
// brings out does not end the server for all.
func recovering(f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = jsonrpc2.Errorf(jsonrpc2.InternalError, "internal error, please report it: %v\n%s", cause, debug.Stack())
		}
	}()
	return f()
}

// write sends a message. It fails only if the client has gone, which the reading
// goroutine then finds too.
func (s *server) write(msg jsonrpc2.Message) { s.stream.Write(context.Background(), msg) }

func notify[P any](s *server, method string, params *P) error {
	encoded, err := protocol.Marshal(params)
	if err == nil {
		s.write(jsonrpc2.NewNotification(method, encoded))
	}
	return err
}

// logError sends err, if any, to the client's log.
func (s *server) logError(task string, err error) {
	if err != nil {
		notify(s, protocol.MethodWindowLogMessage, &protocol.LogMessageParams{Type: protocol.MessageTypeError, Message: task + ": " + err.Error()})
	}
}
