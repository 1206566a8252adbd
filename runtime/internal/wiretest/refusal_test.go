package wiretest

import (
	"context"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/internal/relay"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

var (
	start   = frame("S", "{}")
	welcome = frame("W", `{"timeout":10000,"maxMessage":1000}`)
	ack     = frame("A", "\x00\x00\x00\x01")
)

func TestBadHellos(t *testing.T) {
	s, h := serveEcho(t), echoHello(t)
	for _, c := range []struct{ sent, want string }{
		{"GET / HTTP/1.1\r\n\r\n", `"GET /", which starts no mpstgen frame`},
		{"H\xff\xff\xff\xff", "a frame of 4294967295 bytes, and the limit is 65536"},
		{message("Bye"), "a frame of 7 bytes, and the limit is 0"},
		{start, "its first frame is S"},
		{frame("H", "{"), "its H frame does not decode"},
		{h.with("version", 2).frame(), "the caller speaks wire version 2, and the server 1"},
		{h.with("version", 2).with("timeout", "1s").frame(), "wire version 2"},
		{h.with("fingerprint", "abc").frame(), `the protocols differ: the caller has "Echo" with fingerprint "abc"`},
		{h.with("codec", "json").frame(), `the codecs differ: the caller has "json", and the server "cbor"`},
		{h.with("session", "a.>").frame(), "no session identifier"},
		{h.with("timeout", 0).frame(), "lacks a timeout"},
		{h.with("from", "nobody").frame(), `"nobody", which is no role`},
		{h.with("from", "client[0]").frame(), `"client[0]", which is no role`},
		{h.with("to", "client").frame(), `the caller wants "client", and the server plays server`},
		{h.with("from", "server").with("opener", "server").frame(), "role server is already taken"},
	} {
		s.dial(c.sent).ends("server", "refused", c.want)
		s.reported(c.want)
	}
	s.stillServes()
}

func TestBadMoves(t *testing.T) {
	s, h := serveEcho(t, session.WithMaxMessage(1000)), echoHello(t)
	for i, c := range []struct{ sent, want string }{
		{message("Reply", "\x01"), `it sent "Reply", which is not allowed in state`},
		{message(""), `it sent "", which is not allowed`},
		{message("Ask", "\x61x"), "field n (int) of Ask does not decode: found a text string"},
		{message("Ask"), "it left out field n (int) of Ask"},
		{message("Bye", "\x01"), `5 bytes after the payload of "Bye"`},
		{frame("M", "\x00\x00\x00\x09Ask"), "cut short"},
		{"M\x00\x00\x03\xe9", "a frame of 1001 bytes, and the limit is 1000"},
		{message("Ask", "\x01") + message("Bye"), "it went on without taking a message"},
		{ack, "it acknowledged a message that was not sent"},
		{start, "a S frame out of turn"},
		{frame("D", ""), "a D frame out of turn"},
		{frame("E", "{}"), "it ended the session before its time"},
		{"?????", "starts no mpstgen frame"},
	} {
		s.dial(h.with("session", fmt.Sprint(i)).frame(), start, c.sent).ends("client", "refused", c.want)
		s.reported(c.want)
	}
	s.stillServes()
}

func TestBadAnswers(t *testing.T) {
	for _, c := range []struct{ sent, want string }{
		{"HTTP/1.1 400 Bad Request\r\n", "role server: refused: it sent a frame of"},
		{message("Reply", "\x01"), "role server: refused: it sent a M frame out of turn"},
		{frame("W", "{}"), "role server: refused: its handshake lacks"},
		{frame("W", `{"replica":"*"}`), `role server: refused: "*" is no name of a replica`},
		{frame("E", "{}"), "role server: refused: it ended the session before its time"},
		{frame("E", `{"code":"refused","reason":"wire version 2\u001b[2J"}`), `role server: wire version 2\x1b[2J`},
		{welcome + frame("D", ""), "role server: refused: it went on without taking a message"},
		{welcome + frame("E", `{"role":"nobody","code":"new","reason":"why"}`), "role server: why"},
	} {
		p, _, result := openEcho(t, echo.Asks(1))
		p.send(c.sent)
		io.Copy(io.Discard, p)
		wantError(t, result, c.want)
	}
}

// relayHello returns the invitation of a role to a session with one worker.
func relayHello(t *testing.T, to string) hello {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, f, _ := open(t, func(transport session.Transport) error {
		return relay.RunBoss(ctx, transport, relay.Hook(relay.Idle).Boss, session.WithMembers("worker", 1))
	})
	return parseHello(t, f).with("to", to)
}

func TestARoleIsTakenOnce(t *testing.T) {
	s, h := serve(t, tcp.Config{}, relay.ServeClerk, relay.Hook(relay.Idle).Clerk), relayHello(t, "clerk")
	auditor := h.with("from", "auditor")
	s.dial(auditor.frame()).ends("clerk", "unavailable", "not in this session")
	s.dial(h.frame(), start).expect("W")
	s.dial(auditor.frame()).expect("W")
	for _, c := range []struct {
		hello hello
		want  string
	}{
		{h, "role clerk is already taken"},
		{auditor, "role auditor is already taken"},
		{auditor.with("opener", "auditor"), "role clerk is already taken"},
		{h.with("opener", "auditor"), "disagree on who is in the session"},
		{h.with("from", "worker[1]"), "no role of the session"},
		{h.with("from", "worker[1]").with("families", hello{"worker": 2}), "disagree on who is in the session"},
		{h.with("families", hello{"worker": 1 << 30}), "family worker has 1073741824 members"},
	} {
		s.dial(c.hello.frame()).ends("clerk", "refused", c.want)
	}
}

func TestSilenceTimesOut(t *testing.T) {
	s := serveEcho(t, session.WithTimeout(time.Second))
	silent, stammering, frozen := s.dial(), s.dial("H\x00\x00\x00\x09{"), s.dial(echoHello(t).frame(), start)
	if got := silent.next() + stammering.next(); got != "" {
		t.Errorf("got %q, want the connections closed", got)
	}
	frozen.expect("W")
	if f := frozen.nextOrPing(); f != frame("P", "") {
		t.Errorf("got %q, want a ping", f)
	}
	s.reported("role client: peer lost: silent for 1s")

	_, _, result := openEcho(t, echo.Asks(1), session.WithTimeout(100*time.Millisecond), session.WithConnectTimeout(time.Second))
	wantError(t, result, "role server: not reached in 1s: unavailable: silent for 100ms")
}

// The message is far larger than the sockets' buffers, so its write blocks.
func TestAPeerThatStopsReadingIsGivenUp(t *testing.T) {
	p, _, result := openEcho(t, echo.Blob(48<<20), session.WithTimeout(time.Second))
	p.send(frame("W", `{"timeout":10000,"maxMessage":67108864}`))
	wantError(t, result, "role server: peer lost: silent for 1s")
}

// The opener pings, so only the limit on opening can end these sessions.
func TestHalfOpenedSessionsTimeOut(t *testing.T) {
	h := relayHello(t, "clerk")
	for sent, want := range map[string]string{
		"":    "role boss: unavailable: it did not start the session in 1.001s",
		start: "role worker[0]: unavailable: it did not dial clerk in 1.001s",
	} {
		s := serve(t, tcp.Config{}, relay.ServeClerk, relay.Hook(relay.Idle).Clerk,
			session.WithTimeout(time.Second), session.WithConnectTimeout(time.Millisecond))
		p := s.dial(h.frame(), sent)
		for f := p.expect("W"); f != "" && f[0] != 'E'; f = p.nextOrPing() {
			p.send(frame("P", ""))
		}
		p.Close()
		s.reported(want)
	}
}

func TestACancelledOpenerDoesNotWaitForTheLastEnding(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	p, _, result := open(t, func(transport session.Transport) error {
		return echo.RunClient(ctx, transport, echo.Client(), session.WithTimeout(time.Hour))
	})
	p.send(welcome)
	p.expect("S")
	p.expect("M")
	p.send(ack, frame("D", ""))
	p.expect("E")
	cancel()
	if f := p.next(); f != "" {
		t.Errorf("got %q, want the connection closed", f)
	}
	if err := <-result; err != nil {
		t.Errorf("the session had succeeded: %v", err)
	}
}

func TestMemoryIsBounded(t *testing.T) {
	idle := func(ctx context.Context, _ echo.ServerStart) (echo.ServerEnd, error) {
		<-ctx.Done()
		return echo.ServerEnd{}, nil
	}
	s, h := serve(t, tcp.Config{}, echo.ServeServer, idle), echoHello(t)
	blob := []byte(message("Blob", strings.Repeat("x", 1<<16)))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	// Headers that promise a gigabyte in all, and 256 MiB that the role never takes.
	for i := range 16 {
		s.dial(h.with("session", fmt.Sprint(i)).frame(), start, "M\x04\x00\x00\x00only this").expect("W")
	}
	p := s.dial(h.frame(), start)
	for range 4096 {
		if _, err := p.Write(blob); err != nil {
			break
		}
	}
	p.Close()
	s.reported("it sent more than 4194304 bytes ahead")
	runtime.ReadMemStats(&after)
	if n := after.TotalAlloc - before.TotalAlloc; n > 48<<20 {
		t.Errorf("the server allocated %d bytes", n)
	}
}

func TestBadArguments(t *testing.T) {
	transport := tcp.NewTransport(tcp.Config{})
	check := func(err error, want string) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	for want, opt := range map[string]session.Option{
		"WithScheduler needs all roles in one process": session.WithScheduler(0),
		"the timeout is 0s":                            session.WithTimeout(0),
		"the connect timeout is -1ns":                  session.WithConnectTimeout(-1),
		"the shutdown grace is -1ns":                   session.WithShutdownGrace(-1),
		"the limit on messages is 0 bytes":             session.WithMaxMessage(0),
		"the limit on sessions is 0":                   session.WithMaxSessions(0),
		`"server", which is no family`:                 session.WithMembers("server", 2),
	} {
		check(echo.RunClient(t.Context(), transport, echo.Client(), opt), want)
	}
	check(echo.RunClient(t.Context(), transport, nil), "role client: it has no function")
	check(echo.RunClient(t.Context(), nil, echo.Client()), "the transport or its codec is nil")
	check(echo.ServeServer(t.Context(), nil, echo.Server), "the transport or its codec is nil")
}
