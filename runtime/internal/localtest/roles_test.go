package localtest

import (
	"context"
	"errors"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/mpstgen/mpstgen/runtime/session"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// eachMode runs a test under each way to pass messages in one process.
func eachMode(t *testing.T, test func(t *testing.T, mode session.Option)) {
	for name, mode := range map[string]session.Option{
		"rendezvous": nil, "window": session.WithWindow(2), "scheduler": session.WithScheduler(0), "seeded": session.WithScheduler(7),
	} {
		t.Run(name, func(t *testing.T) { test(t, mode) })
	}
}

func add(s ClientLoop, x, y int) (int, ClientLoop, error) {
	asked, err := s.SendAdd(x, y)
	if err != nil {
		return 0, ClientLoop{}, err
	}
	return asked.RecvSum()
}

// adds returns a client that checks so many sums.
func adds(rounds int) func(context.Context, ClientStart) (ClientEnd, error) {
	return func(_ context.Context, s ClientStart) (end ClientEnd, err error) {
		for i := range rounds {
			var n int
			if n, s, err = add(s, i, 10); err != nil {
				return end, err
			} else if n != i+10 {
				return end, errors.New("wrong sum")
			}
		}
		return s.SendBye()
	}
}

func answer(m ServerLoopAdd) (ServerLoop, error) {
	told, err := m.Next.SendSum(m.X + m.Y)
	if err != nil {
		return ServerLoop{}, err
	}
	return told.SendNote(m.X + m.Y)
}

func server(_ context.Context, s ServerStart) (ServerEnd, error) {
	return LoopServerLoop(s, answer, func(m ServerLoopBye) (ServerEnd, error) { return m.Next.SendClose() })
}

func audit(_ context.Context, s AuditStart) (AuditEnd, error) {
	for {
		var end *AuditEnd
		_, err := MatchAuditLoop(s,
			func(m AuditLoopNote) (bool, error) { s = m.Next; return true, nil },
			func(m AuditLoopClose) (bool, error) { end = new(m.Next); return true, nil },
		)
		if err != nil {
			return AuditEnd{}, err
		} else if end != nil {
			return *end, nil
		}
	}
}

func withClient(client func(context.Context, ClientStart) (ClientEnd, error)) AdderRoles {
	return AdderRoles{Client: client, Server: server, Audit: audit}
}

// record returns an observer that appends to run.
func record(run *[]string) session.Option {
	return session.WithObserver(func(e session.Event) { *run = append(*run, e.String()) })
}

func wantFailure(t *testing.T, err error, role string, cause error, words string) {
	t.Helper()
	failure, ok := errors.AsType[*session.Error](err)
	if !ok || failure.Role != role || cause != nil && !errors.Is(err, cause) || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v\nwant a failure of %s with the cause %v and the words %q", err, role, cause, words)
	}
}
