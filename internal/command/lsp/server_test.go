package lsp

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"go.lsp.dev/jsonrpc2"
	"go.lsp.dev/protocol"

	"github.com/mpstgen/mpstgen/internal/command/spec"
)

func (c *client) wantError(code jsonrpc2.Code) {
	c.Helper()
	err := c.response().Err()
	if got, ok := errors.AsType[*jsonrpc2.Error](err); !ok || got.Code != code {
		c.Errorf("got %v, want an error with the code %d", err, code)
	}
}

func TestLifeCycle(t *testing.T) {
	c := connect(t, Options{})
	c.request(protocol.MethodTextDocumentHover, []byte("{}"))
	c.wantError(jsonrpc2.ServerNotInitialized)
	must[protocol.InitializeResult](c, protocol.MethodInitialize, &protocol.InitializeParams{})
	c.request(protocol.MethodInitialize, []byte("{}"))
	c.wantError(jsonrpc2.InvalidRequest)
	c.request(protocol.MethodShutdown, nil)
	c.check(c.response().Err())
	c.request(protocol.MethodTextDocumentHover, []byte("{}"))
	c.wantError(jsonrpc2.InvalidRequest)
	c.send(jsonrpc2.NewNotification(protocol.MethodExit, nil))
	c.check(<-c.served)

	c = start(t, Options{})
	c.send(jsonrpc2.NewNotification(protocol.MethodExit, nil))
	if err := <-c.served; err != ErrNoShutdown {
		t.Errorf("exit without shutdown gives %v", err)
	}
}

func TestBadRequestsDoNotEndTheServer(t *testing.T) {
	c := start(t, Options{})
	for body, code := range map[string]jsonrpc2.Code{
		`{"jsonrpc":"2.0","id":`: jsonrpc2.ParseError,
		`{"jsonrpc":"2.0"}`:      jsonrpc2.InvalidRequest,
		`[]`:                     jsonrpc2.InvalidRequest,
		`{"jsonrpc":"2.0","id":1,"method":"no/such"}`: jsonrpc2.MethodNotFound,
	} {
		fmt.Fprintf(c.conn, "Content-Length: %d\r\n\r\n%s", len(body), body)
		c.wantError(code)
	}
	fmt.Fprint(c.conn, "Content-Length: 0\r\n\r\n")
	c.wantError(jsonrpc2.ParseError)
	for method := range requests {
		if method == protocol.MethodInitialize || method == protocol.MethodShutdown {
			continue
		}
		for _, params := range []string{``, `[1]`, `{}`, `{"textDocument":7}`, `{"textDocument":{"uri":"file:///closed.mpst"}}`} {
			c.request(method, []byte(params))
			c.wantError(jsonrpc2.InvalidParams)
		}
	}
	for method := range notifications {
		c.send(jsonrpc2.NewNotification(method, []byte(`{"textDocument":7}`)))
		c.send(jsonrpc2.NewNotification(method, []byte(`{}`)))
	}
	c.open("p.mpst", "a -> b: X")
	far := protocol.TextDocumentPositionParams{TextDocument: c.id("p.mpst"), Position: protocol.Position{Line: math.MaxInt32, Character: 99}}
	if hover := must[*protocol.Hover](c, protocol.MethodTextDocumentHover, far); hover != nil {
		t.Errorf("past the end of the text, hover gives %v", hover)
	}
	if log := strings.Join(c.logged, "\n"); len(c.logged) != 6 || strings.Contains(log, "internal error") {
		t.Errorf("want the 6 bad notifications about documents in the log, got:\n%s", log)
	}
}

// Every prefix of a file is what the server sees while the file is typed.
func TestEveryPrefixIsServed(t *testing.T) {
	c := start(t, Options{})
	c.save("lib/login.mpst", login)
	const whole = store + "protocol Q(b, w[]) = each w { b -> w { X: w -> b { Y: end, if lost: end } } }; choice { b -> w: Z }"
	for end := 0; end <= len(whole); end += 3 {
		c.open("store.mpst", whole[:end])
		at := protocol.TextDocumentPositionParams{TextDocument: c.id("store.mpst"), Position: c.position("store.mpst", end)}
		for _, method := range []string{
			protocol.MethodTextDocumentHover, protocol.MethodTextDocumentCompletion, protocol.MethodTextDocumentDefinition,
			protocol.MethodTextDocumentDocumentSymbol, protocol.MethodTextDocumentFormatting,
		} {
			c.request(method, encode(c, at))
			if err := c.response().Err(); err != nil || c.logged != nil {
				t.Fatalf("%s after %q: %v %v", method, whole[:end], err, c.logged)
			}
		}
	}
}

// endless returns a protocol whose projection onto c has 2^40 states: c must remember
// its last 40 labels.
func endless() string {
	var b strings.Builder
	b.WriteString("protocol P = rec L. a -> b { X: a -> c { A: L, B: L }, Y: a -> c: A; T0 }\n")
	for i := range 40 {
		fmt.Fprintf(&b, "where T%d = a -> c { A: T%d, B: T%[2]d }\n", i, i+1)
	}
	return b.String() + "where T40 = a -> c: Stop\n"
}

func TestAnEditCancelsASlowCheck(t *testing.T) {
	c := start(t, Options{Options: spec.Options{Limit: math.MaxInt32}})
	c.open("p.mpst", endless()+"protocol Broken = a ->")
	// The syntax error does not wait for the check.
	c.await("p.mpst", 1)
	c.request(protocol.MethodTextDocumentHover, encode(c, c.at("p.mpst", "a -> c { |A")))
	c.open("p.mpst", "a -> b: X")
	c.wantError(jsonrpc2.Code(protocol.LSPErrorCodesContentModified))
	c.await("p.mpst", 0)
	// The test's cleanup waits for Serve, which waits for the first check to stop.
}

func TestALimitBoundsACheck(t *testing.T) {
	c := start(t, Options{Options: spec.Options{Limit: 1000}})
	c.open("p.mpst", endless())
	d := c.await("p.mpst", 1)[0]
	c.equal(fmt.Sprint(d.Code, " ", c.show(c.id("p.mpst").URI, d.Range)), "limit p.mpst:1:P")
}
