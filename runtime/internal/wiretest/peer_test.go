package wiretest

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"io"
	"maps"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const watchdog = time.Minute

func item(data string) string {
	return string(binary.BigEndian.AppendUint32(nil, uint32(len(data)))) + data
}

func frame(kind, body string) string { return kind + item(body) }

func message(label string, fields ...string) string {
	body := item(label)
	for _, f := range fields {
		body += item(f)
	}
	return frame("M", body)
}

// A hello holds the members of that frame.
type hello map[string]any

func (h hello) with(key string, value any) hello {
	h = maps.Clone(h)
	h[key] = value
	return h
}

func (h hello) frame() string {
	body, _ := json.Marshal(h)
	return frame("H", string(body))
}

// A peer is an end of a connection that the test plays.
type peer struct {
	net.Conn
	t testing.TB
}

func newPeer(t testing.TB, c net.Conn, err error) peer {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	c.SetDeadline(time.Now().Add(watchdog))
	t.Cleanup(func() { c.Close() })
	return peer{c, t}
}

func (p peer) send(frames ...string) {
	p.t.Helper()
	if _, err := io.WriteString(p, strings.Join(frames, "")); err != nil {
		p.t.Fatal(err)
	}
}

// nextOrPing returns a frame, or "" at the end of the stream.
func (p peer) nextOrPing() string {
	p.t.Helper()
	f := make([]byte, 5)
	_, err := io.ReadFull(p, f)
	if err == io.EOF {
		return ""
	}
	if err == nil {
		f = slices.Concat(f, make([]byte, binary.BigEndian.Uint32(f[1:])))
		_, err = io.ReadFull(p, f[5:])
	}
	if err != nil {
		p.t.Fatal(err)
	}
	return string(f)
}

func (p peer) next() string {
	p.t.Helper()
	for {
		if f := p.nextOrPing(); f != "P\x00\x00\x00\x00" {
			return f
		}
	}
}

func (p peer) expect(kind string) string {
	p.t.Helper()
	f := p.next()
	if !strings.HasPrefix(f, kind) {
		p.t.Fatalf("got %q, want a frame %s", f, kind)
	}
	return f
}

// ends reads up to the ending, checks it, and hangs up.
func (p peer) ends(role, code, reason string) {
	p.t.Helper()
	f := p.next()
	for ; !strings.HasPrefix(f, "E"); f = p.next() {
		if f == "" {
			p.t.Fatal("the stream has no ending")
		}
	}
	var got struct{ Role, Code, Reason string }
	if err := json.Unmarshal([]byte(f[5:]), &got); err != nil || got.Role != role || got.Code != code || !strings.Contains(got.Reason, reason) {
		p.t.Errorf("got the ending %s, want role %s, code %s and %q", f[5:], role, code, reason)
	}
	p.Close()
}

// A server is a real one.
type server struct {
	t       testing.TB
	address string
	reports chan error
}

func serve[F any](t testing.TB, config tcp.Config,
	serve func(context.Context, session.Listener, F, ...session.Option) error, fn F, opts ...session.Option,
) *server {
	l, err := tcp.Listen("127.0.0.1:0", config)
	if err != nil {
		t.Fatal(err)
	}
	s := &server{t, l.Addr().String(), make(chan error, 1000)}
	opts = append(opts, session.WithShutdownGrace(0), session.WithErrorHandler(func(err error) { s.reports <- err }))
	var serving sync.WaitGroup
	serving.Go(func() {
		if err := serve(t.Context(), l, fn, opts...); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(serving.Wait)
	return s
}

func serveEcho(t testing.TB, opts ...session.Option) *server {
	return serve(t, tcp.Config{}, echo.ServeServer, echo.Server, opts...)
}

func (s *server) dial(frames ...string) peer {
	c, err := net.Dial("tcp", s.address)
	p := newPeer(s.t, c, err)
	p.send(frames...)
	return p
}

func (s *server) reported(text string) {
	s.t.Helper()
	wantError(s.t, s.reports, text)
}

// stillServes runs a real client against an echo server.
func (s *server) stillServes() {
	s.t.Helper()
	transport := tcp.NewTransport(tcp.Config{Peers: map[string]string{"server": s.address}})
	defer transport.Close()
	if err := echo.RunClient(s.t.Context(), transport, echo.Client(echo.Asks(1))); err != nil {
		s.t.Error(err)
	}
}

func wantError(t testing.TB, result <-chan error, text string) {
	t.Helper()
	select {
	case err := <-result:
		if err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, want %q", err, text)
		}
	case <-time.After(watchdog):
		t.Errorf("got no error, want %q", text)
	}
}

// open runs a real opener, all of whose peers are at one address of the test's.
// It returns the first connection with its hello.
func open(t testing.TB, run func(session.Transport) error) (peer, string, <-chan error) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address, result := l.Addr().String(), make(chan error, 1)
	var running sync.WaitGroup
	running.Go(func() {
		transport := tcp.NewTransport(tcp.Config{
			Peers: map[string]string{
				"server": address, "worker": address, "clerk": address, "auditor": address, "answerer": address, "witness": address,
			},
		})
		defer transport.Close()
		result <- run(transport)
	})
	t.Cleanup(func() {
		running.Wait()
		l.Close()
	})
	c, err := l.Accept()
	p := newPeer(t, c, err)
	return p, p.expect("H"), result
}

func openEcho(t testing.TB, turn func(echo.ClientLoop) (echo.ClientLoop, error), opts ...session.Option) (peer, string, <-chan error) {
	return open(t, func(transport session.Transport) error {
		return echo.RunClient(t.Context(), transport, echo.Client(turn), opts...)
	})
}

func parseHello(t testing.TB, f string) (h hello) {
	if err := json.Unmarshal([]byte(f[5:]), &h); err != nil {
		t.Fatal(err)
	}
	return h
}
