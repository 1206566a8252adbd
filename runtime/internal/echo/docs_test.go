package echo_test

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"go.uber.org/goleak"

	"github.com/mpstgen/mpstgen/internal/test/natstest"
	"github.com/mpstgen/mpstgen/runtime/cbor"
	. "github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/nats"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/sessiontest"
	"github.com/mpstgen/mpstgen/runtime/tcp"
	"github.com/mpstgen/mpstgen/runtime/ws"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// Each Go example of docs/transports.md and docs/payloads.md is an excerpt of a test that runs it.
func TestTheDocsQuoteTests(t *testing.T) {
	read := func(path string) string {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	words := func(text string) string { return strings.Join(strings.Fields(text), " ") }
	tests := words(read("docs_test.go") + read("../../tcp/tls_test.go") + read("../../protobuf/protobuf_test.go"))
	pages := read("../../../docs/transports.md") + read("../../../docs/payloads.md")
	examples := regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(pages, -1)
	if len(examples) == 0 {
		t.Error("the pages have no examples")
	}
	for _, example := range examples {
		for excerpt := range strings.SplitSeq(example[1], "\n\n") {
			if !strings.Contains(tests, words(excerpt)) {
				t.Errorf("no test has this example:\n%s", excerpt)
			}
		}
	}
}

// together runs a client, and a server until the client returns.
func together(t *testing.T, client, server func(context.Context) error) {
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	served := make(chan error)
	go func() { served <- server(ctx) }()
	err := client(ctx)
	stop()
	if err := errors.Join(err, <-served); err != nil {
		t.Error(err)
	}
}

var client = Client(Asks(1))

func TestTCP(t *testing.T) {
	server, bound := Server, make(chan string, 1)
	together(t, func(ctx context.Context) error {
		address := <-bound
		t := tcp.NewTransport(tcp.Config{Peers: map[string]string{"server": address}})
		defer t.Close()
		return RunClient(ctx, t, client)
	}, func(ctx context.Context) error {
		defer close(bound)
		address := "127.0.0.1:0"
		l, err := tcp.Listen(address, tcp.Config{})
		if err != nil {
			return err
		}

		bound <- l.Addr().String()

		return ServeServer(ctx, l, server)
	})
}

func TestNATS(t *testing.T) {
	nc := natstest.Connect(t, natstest.Start(t, server.Options{}))
	server := Server
	together(t, func(ctx context.Context) error {
		t := nats.NewTransport(nc, nats.Config{Namespace: "echo"})
		return RunClient(ctx, t, client)
	}, func(ctx context.Context) error {
		l, err := nats.Listen(nc, "server", nats.Config{Namespace: "echo"})
		if err != nil {
			return err
		}
		return ServeServer(ctx, l, server)
	})
}

func TestWebSocket(t *testing.T) {
	mux := http.NewServeMux()
	service := httptest.NewServer(mux)
	defer service.Close()
	server, url, httpClient, routed := Server, service.URL, service.Client(), make(chan struct{})
	together(t, func(ctx context.Context) error {
		<-routed
		t := ws.NewTransport(ws.Config{Peers: map[string]string{"server": url + "/echo"}, Client: httpClient})
		defer t.Close()
		return RunClient(ctx, t, client)
	}, func(ctx context.Context) error {
		l := ws.NewListener(ws.Config{})
		mux.Handle("/echo", l)
		close(routed)
		return ServeServer(ctx, l, server)
	})
}

// A pipes is one role's end of a network in memory.
type pipes struct {
	all      map[string]*pipes
	incoming chan net.Conn
	ctx      context.Context
	stop     context.CancelFunc
}

func (p *pipes) Dial(ctx context.Context, peer session.Peer) (session.Conn, error) {
	near, far := net.Pipe()
	select {
	case p.all[peer.Role].incoming <- far:
		return pipe{near}, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (p *pipes) Accept(ctx context.Context) (session.Conn, error) {
	select {
	case c := <-p.incoming:
		return pipe{c}, nil
	case <-p.ctx.Done():
		return nil, net.ErrClosed
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (p *pipes) Close() error         { p.stop(); return nil }
func (p *pipes) Codec() session.Codec { return cbor.Codec{} }
func (p *pipes) Members(string) int   { return 0 }
func (p *pipes) Replica() string      { return "" }

type pipe struct{ net.Conn }

func (c pipe) Authorize(role string) error { return nil }
func (c pipe) Release()                    { c.Close() }

func TestPipes(t *testing.T) {
	sessiontest.TestTransport(t, func(t *testing.T, roles []string) map[string]session.Listener {
		all, listeners := map[string]*pipes{}, map[string]session.Listener{}
		for _, role := range roles {
			ctx, stop := context.WithCancel(context.Background())
			all[role] = &pipes{all, make(chan net.Conn), ctx, stop}
			listeners[role] = all[role]
		}
		return listeners
	})
}
