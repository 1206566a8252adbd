package lsp

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"go.lsp.dev/jsonrpc2"
	"go.lsp.dev/protocol"
	"go.lsp.dev/uri"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A client plays an editor, whose workspace is a temporary folder. It converts
// positions by itself, so that it can judge the server's.
type client struct {
	testing.TB
	dir      string
	conn     net.Conn
	stream   jsonrpc2.Stream
	incoming chan jsonrpc2.Message
	served   chan error

	texts     map[string]string // by file name
	versions  map[string]int32
	lastID    int64
	published []protocol.PublishDiagnosticsParams
	logged    []string
}

// connect starts a server, and does not initialize it.
func connect(t testing.TB, o Options) *client {
	near, far := net.Pipe()
	c := &client{
		TB: t, dir: t.TempDir(), conn: near, stream: jsonrpc2.NewHeaderStream(near),
		incoming: make(chan jsonrpc2.Message, 1000), served: make(chan error, 1), texts: map[string]string{}, versions: map[string]int32{},
	}
	go func() {
		c.served <- Serve(far, o)
		close(c.served)
		far.Close()
	}()
	go func() {
		defer close(c.incoming)
		for {
			msg, _, err := c.stream.Read(context.Background())
			if err != nil {
				return
			}
			if n, ok := msg.(*jsonrpc2.Notification); ok {
				msg = jsonrpc2.NewNotification(strings.Clone(n.Method()), slices.Clone(n.Params()))
			}
			c.incoming <- msg
		}
	}()
	t.Cleanup(func() {
		near.Close()
		<-c.served
	})
	return c
}

// start returns the client of an initialized server.
func start(t testing.TB, o Options) *client {
	c := connect(t, o)
	params := &protocol.InitializeParams{}
	params.WorkspaceFolders = protocol.NewNullable([]protocol.WorkspaceFolder{{URI: uri.File(c.dir)}})
	must[protocol.InitializeResult](c, protocol.MethodInitialize, params)
	return c
}

func (c *client) check(err error) {
	c.Helper()
	if err != nil {
		c.Fatal(err)
	}
}

func (c *client) send(msg jsonrpc2.Message) {
	c.Helper()
	_, err := c.stream.Write(context.Background(), msg)
	c.check(err)
}

func encode[P any](c *client, params P) []byte {
	encoded, err := protocol.Marshal(params)
	c.check(err)
	return encoded
}

// receive returns the next message if it is a response, and otherwise records it.
func (c *client) receive() *jsonrpc2.Response {
	c.Helper()
	switch msg := (<-c.incoming).(type) {
	case nil:
		c.Fatal("the server has stopped")
	case *jsonrpc2.Response:
		return msg
	case *jsonrpc2.Notification:
		if msg.Method() == protocol.MethodWindowLogMessage {
			c.logged = append(c.logged, string(msg.Params()))
			break
		}
		var params protocol.PublishDiagnosticsParams
		c.check(protocol.Unmarshal(msg.Params(), &params))
		c.published = append(c.published, params)
	}
	return nil
}

func (c *client) response() *jsonrpc2.Response {
	c.Helper()
	for {
		if r := c.receive(); r != nil {
			return r
		}
	}
}

func (c *client) request(method string, params []byte) {
	c.lastID++
	c.send(jsonrpc2.NewCall(jsonrpc2.NewNumberID(c.lastID), method, params))
}

func call[R, P any](c *client, method string, params P) (result R, err error) {
	c.Helper()
	c.request(method, encode(c, params))
	r := c.response()
	if r.Err() != nil {
		return result, r.Err()
	}
	c.check(protocol.Unmarshal(r.Result(), &result))
	return result, nil
}

func must[R, P any](c *client, method string, params P) R {
	c.Helper()
	result, err := call[R](c, method, params)
	c.check(err)
	return result
}

func (c *client) id(name string) protocol.TextDocumentIdentifier {
	return protocol.TextDocumentIdentifier{URI: uri.File(filepath.Join(c.dir, name))}
}

func (c *client) nameOf(u uri.URI) string {
	name, err := filepath.Rel(c.dir, u.FsPath())
	c.check(err)
	return filepath.ToSlash(name)
}

// save writes a file to the disk, and does not open it.
func (c *client) save(name, text string) {
	path := filepath.Join(c.dir, name)
	c.check(os.MkdirAll(filepath.Dir(path), 0o777))
	c.check(os.WriteFile(path, []byte(text), 0o666))
	c.texts[name] = text
}

// open opens a document, and does not save it.
func (c *client) open(name, text string) {
	c.texts[name] = text
	c.versions[name]++
	item := protocol.TextDocumentItem{URI: c.id(name).URI, LanguageID: "mpst", Version: c.versions[name], Text: text}
	c.send(jsonrpc2.NewNotification(protocol.MethodTextDocumentDidOpen, encode(c, &protocol.DidOpenTextDocumentParams{TextDocument: item})))
}

// replace edits the first old of a document, as a change to a range.
func (c *client) replace(name, old, new string) {
	from := strings.Index(c.texts[name], old)
	if from < 0 {
		c.Fatalf("%s has no %q", name, old)
	}
	change := &protocol.TextDocumentContentChangePartial{Range: protocol.Range{Start: c.position(name, from), End: c.position(name, from+len(old))}, Text: new}
	c.texts[name] = strings.Replace(c.texts[name], old, new, 1)
	c.versions[name]++
	c.send(jsonrpc2.NewNotification(protocol.MethodTextDocumentDidChange, encode(c, &protocol.DidChangeTextDocumentParams{
		TextDocument:   protocol.VersionedTextDocumentIdentifier{TextDocumentIdentifier: c.id(name), Version: c.versions[name]},
		ContentChanges: []protocol.TextDocumentContentChangeEvent{change},
	})))
}

// await returns the first diagnostics of the current version of a document that
// have the count. On a loaded machine, a part of them may be published earlier.
func (c *client) await(name string, count int) []protocol.Diagnostic {
	c.Helper()
	for {
		for i, p := range c.published {
			if version, _ := p.Version.Get(); c.nameOf(p.URI) == name && version == c.versions[name] && len(p.Diagnostics) == count {
				c.published = slices.Delete(c.published, 0, i+1)
				return p.Diagnostics
			}
		}
		c.receive()
		if c.logged != nil {
			c.Fatal(c.logged)
		}
	}
}

func (c *client) position(name string, offset int) protocol.Position {
	before := c.texts[name][:offset]
	line := before[strings.LastIndex(before, "\n")+1:]
	return protocol.Position{Line: uint32(strings.Count(before, "\n")), Character: uint32(len(utf16.Encode([]rune(line))))}
}

func (c *client) offset(name string, p protocol.Position) int {
	lines := strings.SplitAfter(c.texts[name], "\n")
	before := utf16.Decode(utf16.Encode([]rune(lines[p.Line]))[:p.Character])
	return len(strings.Join(lines[:p.Line], "")) + len(string(before))
}

// at returns the position of the | in a piece of a document.
func (c *client) at(name, piece string) protocol.TextDocumentPositionParams {
	c.Helper()
	i := strings.Index(c.texts[name], strings.Replace(piece, "|", "", 1))
	if i < 0 {
		c.Fatalf("%s has no %q", name, piece)
	}
	return protocol.TextDocumentPositionParams{TextDocument: c.id(name), Position: c.position(name, i+strings.Index(piece, "|"))}
}

// show returns a range as FILE:LINE:TEXT, with lines counted from 1.
func (c *client) show(u uri.URI, r protocol.Range) string {
	name := c.nameOf(u)
	return fmt.Sprintf("%s:%d:%s", name, r.Start.Line+1, c.texts[name][c.offset(name, r.Start):c.offset(name, r.End)])
}

func (c *client) showAll(locations []protocol.Location) string {
	var shown []string
	for _, l := range locations {
		shown = append(shown, c.show(l.URI, l.Range))
	}
	slices.Sort(shown)
	return strings.Join(shown, " ")
}

// applied returns the text of a file after the edits, which must be in source order.
func (c *client) applied(name string, edits []protocol.TextEdit) string {
	text := c.texts[name]
	for _, e := range slices.Backward(edits) {
		text = text[:c.offset(name, e.Range.Start)] + e.NewText + text[c.offset(name, e.Range.End):]
	}
	return text
}

func (c *client) equal(got, want string) {
	c.Helper()
	if got != want {
		c.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

func (c *client) contains(got string, wants ...string) {
	c.Helper()
	for _, want := range wants {
		if !strings.Contains(got, want) {
			c.Errorf("%q is not in:\n%s", want, got)
		}
	}
}
