package session

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"
)

// maxListed bounds each list in the error of a cancellation: of roles, of waits
// and of messages.
const maxListed = 8

// interrupted returns why s.ctx is done, and fails the session if that is a
// cancellation. One that comes after every role has finished is no failure.
func (s *session) interrupted() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil {
		return s.err
	}
	var unfinished []string
	for _, e := range s.endpoints {
		if !e.finished && len(unfinished) < maxListed {
			unfinished = append(unfinished, e.name)
		}
	}
	if len(unfinished) == 0 {
		s.abortLocked() // a lost role may still be in a move
		return contextError(s.ctx)
	}
	cause := contextError(s.ctx)
	if len(unfinished) > 1 {
		cause = fmt.Errorf("%w (also unfinished: %s)", cause, strings.Join(unfinished[1:], ", "))
	}
	if errors.Is(cause, context.DeadlineExceeded) {
		missed := &missedDeadline{cause: cause}
		missed.addMoves(s.endpoints)
		cause = missed
	}
	return s.failLocked(unfinished[0], cause)
}

// preferOwnDeadline is called at the opener, before it fails over a cause that may
// have come from a peer. Its peers have its deadline too, and the report of one may
// arrive just before the opener's own timer fires. The opener's account is then the
// better one, since it says what the caller was waiting for.
func (s *session) preferOwnDeadline(cause error) {
	if deadline, ok := s.ctx.Deadline(); ok && errors.Is(cause, context.DeadlineExceeded) && time.Until(deadline) <= 0 {
		<-s.ctx.Done()
		s.interrupted()
	}
}

// A missedDeadline is the cause of a session whose deadline has passed. Its text
// says what the roles were waiting for, since the first unfinished role is often
// not the slow one.
//
// Only the goroutine in a move may read the endpoint's state, and publishing
// that state would slow every move. So the error is made with the moves that are
// under way, and each describes itself as it is abandoned. The text is complete
// when the session returns.
type missedDeadline struct {
	cause error
	mu    sync.Mutex // guards the text of each move
	moves []unfinishedMove
}

type unfinishedMove struct {
	endpoint *endpoint
	step     uint64
	text     string
}

// addMoves notes which of the endpoints are in a move. It needs session.mu.
func (d *missedDeadline) addMoves(endpoints []*endpoint) {
	for _, e := range endpoints {
		if e.calls != nil {
			d.addMoves(e.calls)
		} else if step := e.step.Load(); step%2 == 1 && !e.finished && len(d.moves) < maxListed {
			d.moves = append(d.moves, unfinishedMove{endpoint: e, step: step})
		}
	}
}

func (d *missedDeadline) Error() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	text := d.cause.Error()
	for _, m := range d.moves {
		if m.text != "" {
			text += "; " + m.text
		}
	}
	return text
}

func (d *missedDeadline) Unwrap() error { return d.cause }

// abandon returns the error for a move that e cannot complete. The move was with
// peer. The branch is the one that it sent, or else the constant receiving.
func (e *endpoint) abandon(peer roleID, branch int) error {
	err := e.failure()
	if d, ok := errors.AsType[*missedDeadline](err); ok && !e.late {
		d.mu.Lock()
		defer d.mu.Unlock()
		for i, m := range d.moves {
			if m.endpoint == e && m.step == e.step.Load() {
				d.moves[i].text = e.name + " was waiting for " + e.describeWait(peer, branch)
			}
		}
	}
	return err
}

// describeWait returns a text such as "server to take Add" or "Sum from server".
func (e *endpoint) describeWait(peer roleID, branch int) string {
	p, state := e.session.protocol, e.state
	label := func(b Branch) string {
		if label := p.Messages[b.Message].label; label != "" {
			return label
		}
		return "a value"
	}
	if branch != receiving {
		return p.nameOf(peer) + " to take " + label(state.Branches[branch])
	}
	messages := state.messages()
	var parts []string
	for _, b := range messages[:min(len(messages), maxListed)] {
		if state.Peer == SeveralPeers {
			parts = append(parts, label(b)+" from "+p.Roles[b.Peer].Name)
		} else {
			parts = append(parts, label(b))
		}
	}
	if len(messages) > maxListed {
		parts = append(parts, "another message")
	}
	text := strings.Join(parts, " or ")
	if state.Peer != SeveralPeers {
		text += " from " + p.nameOf(peer)
	}
	return text
}
