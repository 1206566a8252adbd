package rollout

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

// watchdog is far longer than any wait that is meant to end, even under load.
const watchdog = time.Minute

// A program is one process of a session.
type program struct {
	role string
	// released hides from its peers all that the first release lacked.
	released bool
	run      func(context.Context, session.Transport, ...session.Option) error
	serve    func(context.Context, session.Listener, ...session.Option) error
}

func newProgram[F any](role string, fn F,
	run func(context.Context, session.Transport, F, ...session.Option) error,
	serve func(context.Context, session.Listener, F, ...session.Option) error,
) program {
	return program{
		role: role,
		run: func(ctx context.Context, t session.Transport, opts ...session.Option) error {
			return run(ctx, t, fn, opts...)
		},
		serve: func(ctx context.Context, l session.Listener, opts ...session.Option) error {
			return serve(ctx, l, fn, opts...)
		},
	}
}

// meet has the first program open one session with the others, over TCP. It returns
// the failures that the servers report, and the opener's error.
func meet(t *testing.T, programs []program, opts ...session.Option) (reported []error, outcome error) {
	sockets, config := map[string]net.Listener{}, tcp.Config{Peers: map[string]string{}}
	for _, p := range programs {
		socket, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		sockets[p.role], config.Peers[p.role] = socket, socket.Addr().String()
	}
	listen := func(p program) session.Listener {
		if p.released {
			return releasedListener{tcp.NewListener(sockets[p.role], config)}
		}
		return tcp.NewListener(sockets[p.role], config)
	}
	var mu sync.Mutex
	report := session.WithErrorHandler(func(err error) {
		mu.Lock()
		defer mu.Unlock()
		if _, failed := errors.AsType[*session.Error](err); failed {
			reported = append(reported, err)
		}
	})
	ctx, stop := context.WithTimeout(t.Context(), watchdog)
	var serving sync.WaitGroup
	var opener session.Listener
	for _, p := range slices.Backward(programs) { // the opener too, which may be one of a family
		l := listen(p)
		opener = l
		serving.Go(func() {
			if err := p.serve(ctx, l, report); err != nil {
				t.Error(err)
			}
		})
	}
	outcome = programs[0].run(ctx, opener, opts...)
	stop()
	serving.Wait()
	return reported, outcome
}

// A releasedListener makes a process that accepts no other version behave as one of
// the first release. It removes the later additions from each handshake, both ways.
type releasedListener struct{ session.Listener }

func (l releasedListener) Dial(ctx context.Context, peer session.Peer) (session.Conn, error) {
	c, err := l.Listener.Dial(ctx, peer)
	return &releasedConn{Conn: c}, err
}

func (l releasedListener) Accept(ctx context.Context) (session.Conn, error) {
	c, err := l.Listener.Accept(ctx)
	return &releasedConn{Conn: c}, err
}

type releasedConn struct {
	session.Conn
	unread bytes.Buffer
}

func (c *releasedConn) Read(p []byte) (int, error) {
	if c.unread.Len() == 0 {
		if err := copyReleasedFrame(&c.unread, c.Conn); err != nil {
			return 0, err
		}
	}
	return c.unread.Read(p)
}

func (c *releasedConn) Write(p []byte) (int, error) {
	for frames := bytes.NewReader(p); frames.Len() > 0; {
		if err := copyReleasedFrame(c.Conn, frames); err != nil {
			return 0, err
		}
	}
	return len(p), nil
}

func copyReleasedFrame(w io.Writer, r io.Reader) error {
	header := make([]byte, 5)
	if _, err := io.ReadFull(r, header); err != nil {
		return err
	}
	body := make([]byte, binary.BigEndian.Uint32(header[1:]))
	if _, err := io.ReadFull(r, body); err != nil {
		return err
	}
	if strings.Contains("HWS", string(header[0])) {
		var members map[string]json.RawMessage
		if err := json.Unmarshal(body, &members); err != nil {
			return err
		}
		for _, added := range []string{"features", "build", "description", "metadata", "timeLeft", "pairs"} {
			delete(members, added)
		}
		body, _ = json.Marshal(members)
	}
	_, err := w.Write(append(binary.BigEndian.AppendUint32(header[:1], uint32(len(body))), body...))
	return err
}
