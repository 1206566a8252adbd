package wiretest

import (
	"bytes"
	"context"
	"io"
	"net"
	"sync"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/internal/forms"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

// A recording is a listener with one connection, which plays back fixed bytes.
type recording struct {
	session.Transport
	io.Reader
	io.Writer
	accepted bool
	hangUp   func()
	hungUp   chan struct{}
}

func (r *recording) Accept(context.Context) (session.Conn, error) {
	if r.accepted {
		<-r.hungUp
		return nil, net.ErrClosed
	}
	r.accepted = true
	return r, nil
}

func (r *recording) Replica() string        { return "" }
func (r *recording) Authorize(string) error { return nil }
func (r *recording) Release()               { r.hangUp() }
func (r *recording) Close() error           { r.hangUp(); return nil }

// FuzzServer checks that no stream makes a server panic or hang.
func FuzzServer(f *testing.F) {
	opening := echoHello(f).frame() + start
	f.Add([]byte(opening + message("Note", "\x00") + frame("P", "") + message("Bye") + frame("E", "{}")))
	f.Add([]byte(opening + message("Ship", "\xa1\x64Next\xf6") + ack))
	f.Add([]byte(opening + message("Blob", "\x41x") + frame("E", `{"role":"client","code":"lost"}`)))
	fuzzServer(f, echo.ServeServer, echo.Server)
}

// FuzzServerWithLosses is FuzzServer for a protocol that allows notices.
func FuzzServerWithLosses(f *testing.F) {
	opening := witnessHello(f).frame() + start
	f.Add([]byte(opening + frame("N", answererLost) + message("Unanswered") + frame("D", "") + frame("N", "{}") + frame("E", "{}")))
	f.Add([]byte(opening + frame("N", `{"role":"answerer","code":"failed","lostBy":"witness","taken":true}`) + frame("E", answererLost)))
	fuzzServer(f, forms.ServeWitness, quietPlayer.Witness)
}

func fuzzServer[F any](f *testing.F, serve func(context.Context, session.Listener, F, ...session.Option) error, fn F) {
	own := hello{"fingerprint": echoHello(f)["fingerprint"], "fields": hello{"Ask(int)": []string{"n"}}, "pairs": [][2]string{{"client", "server"}}}
	described := echoHello(f).with("build", "another").with("features", []string{"reuse"}).with("timeLeft", 5000).
		with("metadata", [][2][]byte{{{'k'}, {'v'}}}).with("description", hello{
		"versions": []hello{{"fingerprint": "new", "misfits": []hello{{"role": "client", "version": 1}}}, own},
		"messages": []hello{{"from": "client", "to": "server", "label": "Ship", "fields": []hello{{"name": "cargo", "type": "Cargo", "shape": 1}}}},
		"shapes":   []hello{{"kind": "struct", "fields": []hello{{"name": "Next", "shape": 2, "optional": true}}}, {"kind": "pointer", "elem": 1}},
	})
	f.Add([]byte(described.frame() + start))
	f.Add([]byte(described.with("description", hello{"versions": []hello{own}}).frame() +
		frame("S", `{"pairs":[],"versions":[{"fingerprint":"new"}]}`) + message("Bye") + frame("E", `{"final":true,"errors":["e"]}`)))
	f.Fuzz(func(t *testing.T, stream []byte) {
		r := &recording{Transport: tcp.NewTransport(tcp.Config{}), Reader: bytes.NewReader(stream), Writer: io.Discard, hungUp: make(chan struct{})}
		r.hangUp = sync.OnceFunc(func() { close(r.hungUp) })
		err := serve(t.Context(), r, fn, session.WithConnectTimeout(time.Millisecond), session.WithErrorHandler(func(err error) {
			// A role's panic is recovered, and its stack is put in the error.
			if bytes.Contains([]byte(err.Error()), []byte("\n\ngoroutine ")) {
				t.Error(err)
			}
		}))
		if err != nil {
			t.Error(err)
		}
	})
}
