package session

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
)

// A node is one seat's part of a session that spans processes.
//
// The opener has a link to every other seat, so it hears of each failure and
// passes it on. It also collects a done frame from each, and then announces
// the success. So all roles return the same outcome, as they do in one process.
type node struct {
	*session
	transport Transport
	seat      seat
	self      *endpoint
	packer    packer
	id        string // of the session
	opener    string

	playing    atomic.Int64 // at the opener, the seats that have not finished
	finished   atomic.Bool  // this seat has
	succeed    func()
	succeeded  chan struct{}
	linkJoined chan struct{} // gets a value when a peer dials in

	linking sync.Mutex // guards the fields below; is taken before a link's lock
	remotes map[seat]*remote
	over    bool
}

// prepare checks what RunRole and Serve are given.
func prepare(p *Protocol, role int, t Transport, fn Func, opts []Option) (*config, error) {
	c, err := newConfig(opts)
	switch {
	case err != nil:
		return nil, err
	case role < 0 || role >= len(p.Roles):
		return nil, fmt.Errorf("session %s: there is no role %d", p.Name, role)
	case fn == nil:
		return nil, &Error{Protocol: p.Name, Role: p.Roles[role].Name, Err: errNoFunc}
	case t == nil || t.Codec() == nil:
		return nil, fmt.Errorf("session %s: the transport or its codec is nil", p.Name)
	case c.scheduled:
		return nil, errors.New("session: WithScheduler needs all roles in one process, and cannot apply to a transport")
	}
	for family := range c.members {
		if i := p.roleNamed(family); i < 0 || !p.Roles[i].Family {
			return nil, fmt.Errorf("session %s: WithMembers names %q, which is no family of the protocol", p.Name, family)
		}
	}
	return c, p.checkPayloads(t.Codec())
}

func newNode(s *session, t Transport, at seat, id, opener string) *node {
	n := &node{
		session:    s,
		transport:  t,
		seat:       at,
		self:       s.addEndpoint(at.role, at.member),
		id:         id,
		opener:     opener,
		succeeded:  make(chan struct{}),
		linkJoined: make(chan struct{}, 1),
		remotes:    map[seat]*remote{},
	}
	n.succeed = sync.OnceFunc(func() { close(n.succeeded) })
	n.packer = packer{endpoint: n.self, codec: t.Codec(), pointers: make([][]any, len(s.protocol.Messages))}
	return n
}

func (n *node) opens() bool { return n.opener == n.self.name }

// run calls connect, plays the role unless that has failed the session, and
// returns the outcome. It calls settled once nothing is left but to hang up.
func (n *node) run(connect func(), fn Func, settled func()) error {
	var role sync.WaitGroup
	role.Go(func() {
		if connect(); n.ctx.Err() == nil {
			n.play(fn)
		}
	})
	defer n.cancel(nil)
	select {
	case <-n.succeeded:
	case <-n.ctx.Done():
	}
	select {
	case <-n.succeeded:
		settled()
		n.hangUp(ending{})
		role.Wait()
		return nil
	default:
	}
	// A cancellation counts even if this role has finished: others have not.
	var failure *Error
	errors.As(n.fail(n.self.name, n.interrupted()), &failure)
	n.hangUp(endingOf(failure.Role, failure.Err))
	role.Wait()
	settled()
	return failure
}

func (n *node) play(fn Func) {
	n.linking.Lock()
	for peer := range n.seats(n.seat, func(peer int) bool { return n.protocol.talk(n.seat.role, peer) }) {
		n.self.links[peer.role] = append(n.self.links[peer.role], n.remotes[peer])
	}
	opener, _ := n.seatNamed(n.opener)
	toOpener := n.remotes[opener]
	n.linking.Unlock()

	if n.self.play(fn); n.ctx.Err() != nil {
		return
	}
	n.finished.Store(true)
	// The outcome comes over the opener's links, which the role no longer reads.
	if n.opens() {
		for _, l := range n.remotes {
			l.tender.Reset(0)
		}
		n.roleDone()
	} else {
		toOpener.tell(appendFrame(nil, doneFrame, nil))
		toOpener.tend()
	}
}

// roleDone tells the opener that one more seat has finished.
func (n *node) roleDone() {
	if n.playing.Add(-1) == 0 && n.ctx.Err() == nil {
		n.succeed()
	}
}

// confirm takes a peer's word that the session has succeeded, if it can have.
func (n *node) confirm() bool {
	if !n.finished.Load() || n.playing.Load() > 0 {
		return false
	}
	n.succeed()
	return true
}

// attach adds a link, and returns it with its lock held.
func (n *node) attach(peer seat, conn Conn, frames *frameReader) (*remote, error) {
	n.linking.Lock()
	defer n.linking.Unlock()
	if n.over {
		return nil, errNoSession
	}
	if n.remotes[peer] != nil {
		return nil, errTaken(n.nameOf(peer))
	}
	l := newRemote(n, peer, conn, frames)
	n.remotes[peer] = l
	return l, nil
}

// detach drops a link that was turned away.
func (n *node) detach(l *remote) {
	n.linking.Lock()
	over := n.over
	if !over {
		delete(n.remotes, l.peer)
	}
	n.linking.Unlock()
	if !over {
		l.hangUp(endingOf(l.name, l.turnedAway))
	}
}

func (n *node) hangUp(end ending) {
	n.linking.Lock()
	n.over = true
	n.linking.Unlock()
	var links sync.WaitGroup
	for _, l := range n.remotes {
		links.Go(func() { l.hangUp(end) })
	}
	links.Wait()
}

// blame fails the session on a peer's account, unless it has been cancelled:
// then that is the cause.
func (n *node) blame(peer seat, cause error) {
	if n.ctx.Err() == nil {
		n.fail(n.nameOf(peer), cause)
	}
}

func (c *config) terms() terms {
	return terms{TimeoutMillis: uint32(min(c.timeout.Milliseconds(), 1<<32-1)), MaxMessage: uint32(c.maxMessage)}
}
