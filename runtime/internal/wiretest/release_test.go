package wiretest

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mpstgen/mpstgen/runtime/internal/echo"
	"github.com/mpstgen/mpstgen/runtime/internal/relay"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

// The files in testdata/release hold the frames that processes of the first
// release exchanged, in the order in which they were written. They never change.
// Each line is a sender, a receiver and a frame as a Go string.

// A program runs one role of a recorded session, and returns the outcome.
type program func(context.Context, session.Listener) error

// A recordedSession has the program of each role in a recording.
type recordedSession struct {
	name     string
	programs map[string]program
	failure  string // a part of every role's error, or empty after a success
}

func opens[F any](run func(context.Context, session.Transport, F, ...session.Option) error, fn F, opts ...session.Option) program {
	return func(ctx context.Context, l session.Listener) error { return run(ctx, l, fn, opts...) }
}

// serves returns a program that serves until its context is done, and returns
// what its error handler was given.
func serves[F any](serve func(context.Context, session.Listener, F, ...session.Option) error, fn F, opts ...session.Option) program {
	return func(ctx context.Context, l session.Listener) error {
		reports := make(chan error, 1)
		report := session.WithErrorHandler(func(err error) { reports <- err })
		err := serve(ctx, l, fn, append(opts, report, session.WithShutdownGrace(watchdog))...)
		close(reports)
		return errors.Join(err, <-reports)
	}
}

func recordedSessions() []recordedSession {
	echoes := func(client program) map[string]program {
		return map[string]program{"client": client, "server": serves(echo.ServeServer, echo.Server)}
	}
	relays := func(h relay.Hook) map[string]program {
		return map[string]program{
			"boss":      opens(relay.RunBoss, h.Boss, session.WithMembers("worker", 1)),
			"worker[0]": serves(relay.ServeWorker, h.Worker),
			"clerk":     serves(relay.ServeClerk, h.Clerk),
			"auditor":   serves(relay.ServeAuditor, h.Auditor),
		}
	}
	return []recordedSession{
		{"success", echoes(opens(echo.RunClient, echo.Client(echo.Asks(1)))), ""},
		{"choice", echoes(opens(echo.RunClient, echo.Client(echo.Notes(0, 1), echo.Blob(3), echo.Asks(2), echo.Notes(1, 2)))), ""},
		{"window", echoes(opens(echo.RunClient, echo.Client(echo.Notes(0, 9), echo.Asks(1)), session.WithWindow(4))), ""},
		{"four-roles", relays(relay.Idle), ""},
		{"failure", echoes(opens(echo.RunClient, echo.Client(echo.Notes(7, 8), echo.Asks(1)))), "role server: got note 7, want 0"},
		{"refusal", map[string]program{
			"client": opens(echo.RunClient, echo.Client()),
			"server": serves(relay.ServeClerk, relay.Hook(relay.Idle).Clerk),
		}, "refused: the protocols differ"},
	}
}

type recordedFrame struct{ from, to, frame string }

func readRecording(t *testing.T, name string) (frames []recordedFrame) {
	text, err := os.ReadFile("testdata/release/" + name + ".frames")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		var f recordedFrame
		if _, err := fmt.Sscanf(line, "%s %s %q", &f.from, &f.to, &f.frame); err != nil {
			t.Fatalf("%q: %v", line, err)
		}
		frames = append(frames, f)
	}
	return frames
}

// TestEachRoleTalksToTheRelease runs one role of a recorded session at a time,
// and plays the frames of all the others.
func TestEachRoleTalksToTheRelease(t *testing.T) {
	for _, s := range recordedSessions() {
		for role, run := range s.programs {
			t.Run(s.name+"/"+role, func(t *testing.T) {
				err := replayAround(t, role, run, readRecording(t, s.name))
				if (err == nil) != (s.failure == "") || err != nil && !strings.Contains(err.Error(), s.failure) {
					t.Errorf("got %v, want %q", err, s.failure)
				}
			})
		}
	}
}

// replayAround runs a role, sends it what the recording has for it, and checks
// what it sends. It returns the role's outcome.
func replayAround(t *testing.T, role string, run program, frames []recordedFrame) error {
	sockets, addresses := map[string]net.Listener{}, map[string]string{}
	for _, name := range []string{"client", "server", "boss", "worker[0]", "clerk", "auditor"} {
		socket, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		defer socket.Close()
		sockets[name], addresses[strings.TrimSuffix(name, "[0]")] = socket, socket.Addr().String()
	}
	l := tcp.NewListener(sockets[role], tcp.Config{Peers: addresses})
	defer l.Close()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	outcome := make(chan error, 1)
	go func() { outcome <- run(ctx, l) }()

	links := map[string]*releasedPeer{}
	link := func(name string, connect func() (net.Conn, error)) *releasedPeer {
		if links[name] == nil {
			c, err := connect()
			links[name] = &releasedPeer{peer: newPeer(t, c, err)}
		}
		return links[name]
	}
	for _, f := range frames {
		switch role {
		case f.from:
			link(f.to, sockets[f.to].Accept).expectRecorded(f.frame)
		case f.to:
			link(f.from, func() (net.Conn, error) { return net.Dial("tcp", l.Addr().String()) }).send(f.frame)
		}
	}
	for _, p := range links {
		p.Close()
	}
	if role != frames[0].from {
		stop()
	}
	return <-outcome
}

// A releasedPeer compares what it gets with a recording, as far as a released
// process would notice a difference.
type releasedPeer struct {
	peer
	// spareAcks counts the messages that were acknowledged sooner than in the
	// recording. How acknowledgements are grouped depends on timing.
	spareAcks int
}

func (p *releasedPeer) expectRecorded(want string) {
	p.t.Helper()
	count := func(ack string) int { return int(binary.BigEndian.Uint32([]byte(ack[5:]))) }
	if want[0] == 'A' {
		for p.spareAcks -= count(want); p.spareAcks < 0; {
			p.spareAcks += count(p.expect("A"))
		}
		return
	}
	got := p.next()
	for ; strings.HasPrefix(got, "A"); got = p.next() {
		p.spareAcks += count(got)
	}
	switch {
	case got != "" && got[0] == want[0] && strings.Contains("HWSE", want[:1]):
		p.compareMembers(got, want)
	case got != "" && strings.EqualFold(got[:1], "m") && strings.EqualFold(want[:1], "m") && got[1:] == want[1:]:
		// The sender may ask for either kind of acknowledgement.
	case got != want:
		p.t.Fatalf("got %q, and the release sent %q", got, want)
	}
}

// compareMembers checks the members of a JSON frame that the release knows, except
// for the identifier of the session, which is random, and the text of a reason.
func (p *releasedPeer) compareMembers(gotFrame, wantFrame string) {
	p.t.Helper()
	var got, want struct {
		Version, Timeout, MaxMessage                   int
		Protocol, Fingerprint, Codec, Opener, From, To string
		Replica, Role, Code                            string
		Families                                       map[string]int
		Replicas                                       map[string]string
	}
	if err := errors.Join(json.Unmarshal([]byte(gotFrame[5:]), &got), json.Unmarshal([]byte(wantFrame[5:]), &want)); err != nil {
		p.t.Fatal(err)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		p.t.Fatalf("frame %c differs from the release's:\n%s", wantFrame[0], diff)
	}
}
