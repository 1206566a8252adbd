package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
)

// A loss records that a fallible role is gone for the rest of the session.
type loss struct {
	id    roleID
	err   *Error
	taken bool // a role in this process has taken an IfLost branch for it
}

// A lossRecord holds a session's losses. The zero value has none.
type lossRecord struct {
	inOrder []loss
	index   map[roleID]int // into inOrder
}

func (r *lossRecord) find(id roleID) *loss {
	if i, ok := r.index[id]; ok {
		return &r.inOrder[i]
	}
	return nil
}

func (r *lossRecord) add(id roleID, err *Error) {
	if r.index == nil {
		r.index = map[roleID]int{}
	}
	r.index[id] = len(r.inOrder)
	r.inOrder = append(r.inOrder, loss{id: id, err: err})
}

// Lost returns why a role is lost, as an [*Error] that wraps the cause, or nil
// if it is not. The context must be that of a role of the session.
//
// A send to a lost role is dropped and returns nil, so a role that only sends
// should ask now and then whether anyone is still listening.
//
// The role is named as in "shipping" or "worker[2]". The bare name of a family
// means the member of the current call inside Each, and any member elsewhere.
func Lost(ctx context.Context, role string) error {
	s, e := roleOf(ctx)
	if s == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, l := range s.lost.inOrder {
		otherMember := e.hub != e && len(e.links[l.id.role]) > 0 && l.id.member != e.partner
		if l.err.Role == role || s.protocol.Roles[l.id.role].Name == role && !otherMember {
			return l.err
		}
	}
	return nil
}

// TakeLost completes a move whose offer is an [IfLost] branch, and returns the
// cause of the loss. It is for generated code.
func TakeLost(o Offer) (next Token, cause error) {
	e, s := o.endpoint, o.endpoint.session
	lost := s.takeLoss(e.peerAt(e.state.Peer, 0))
	if s.observers != nil {
		s.notify(Event{From: lost.Role, To: e.name, Lost: lost})
	}
	return e.advance(o.Branch), lost
}

// takeLoss records that a branch has dealt with the loss of a role, and returns it.
func (s *session) takeLoss(id roleID) *Error {
	s.mu.Lock()
	l := s.lost.find(id)
	first, err := !l.taken, l.err
	l.taken = true
	s.mu.Unlock()
	if first && s.network != nil {
		s.network.lossTaken(id)
	}
	return err
}

// errGivenUp begins the cause of each loss that Until has brought about.
var errGivenUp = errors.New("given up")

// giveUp makes peer lost because e's until has ended. That context is usually
// derived from the role's own, so it also ends when the role is lost or the
// session fails. The peer is not to blame for those.
func (e *endpoint) giveUp(peer roleID) {
	if s := e.session; s.ctx.Err() == nil {
		s.loseBy(e.id, peer, fmt.Errorf("%w by %s: %w", errGivenUp, e.name, contextError(e.until)))
	}
}

// lose records the loss of a fallible role and cuts its links, unless it is lost
// already or the session has failed. It returns the error for that role.
func (s *session) lose(id roleID, cause error) error { return s.loseBy(id, id, cause) }

// loseBy is lose on the word of the role by, which counts only if that role is
// not lost itself. So of two roles that give up on each other, one survives.
func (s *session) loseBy(by, id roleID, cause error) error {
	err, first := s.recordLoss(by, id, cause)
	if first && s.network != nil {
		s.network.cut(id, err)
	}
	return err
}

// recordLoss does the part of lose that is within this process. It cuts all the
// role's links under one lock, which each move that finds a link cut then takes.
// So once any role knows of the loss, no role can get another message from it.
func (s *session) recordLoss(by, id roleID, cause error) (err *Error, first bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if l := cmp.Or(s.lost.find(id), s.lost.find(by)); l != nil {
		return l.err, false
	}
	if s.err != nil {
		return s.err, false
	}
	err = s.newError(s.protocol.nameOf(id), cause)
	s.lost.add(id, err)
	if s.network == nil {
		e := s.membersOf(id.role)[id.member]
		e.finished = true
		e.closeLinks(errLinkLost)
		e.cancel(err)
	}
	return err, true
}

// lossOf returns why a role is lost, or nil if it is not.
func (s *session) lossOf(id roleID) *Error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if l := s.lost.find(id); l != nil {
		return l.err
	}
	return nil
}

// losses returns the session's losses so far, in the order that they happened.
func (s *session) losses() []loss {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.lost.inOrder)
}

// failForLoss fails the session over a loss that the protocol has no branch for.
func (s *session) failForLoss(id roleID) error {
	lost := s.lossOf(id)
	return s.fail(lost.Role, lost.Err)
}
