package session

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"iter"
	"sync"
	"time"
)

// RunRole opens a session, invites the other roles through t, and plays one
// role; of a family, it plays member 0. It returns when every role has finished,
// or one has failed. It is for generated code.
func RunRole(ctx context.Context, p *Protocol, role int, t Transport, fn Func, opts ...Option) error {
	c, err := prepare(p, role, t, fn, opts)
	if err != nil {
		return err
	}
	sizes, err := p.familySizes(func(family string) int {
		if n, ok := c.members[family]; ok {
			return n
		}
		return t.Members(family)
	})
	if err != nil {
		return fmt.Errorf("session %s: %w: give its size with session.WithMembers", p.Name, err)
	}
	n := newNode(newSession(ctx, p, sizes, c), t, seat{role, 0}, rand.Text(), p.Roles[role].memberName(0))
	for _, size := range sizes {
		n.playing.Add(int64(size))
	}
	return n.run(n.invite, fn, func() {})
}

// invite links the opener to every other seat, and lets them start.
func (n *node) invite() {
	n.dialAll(n.seats(n.seat, func(int) bool { return true }), nil)
	if n.ctx.Err() != nil {
		return
	}
	// Only dialAll changes the opener's remotes, so they need no lock now.
	s := start{Replicas: map[string]string{}}
	for peer, l := range n.remotes {
		if r := &n.protocol.Roles[peer.role]; !r.Family && l.theirs.Replica != "" {
			s.Replicas[r.Name] = l.theirs.Replica
		}
	}
	f := controlFrame(startFrame, s)
	for _, l := range n.remotes {
		l.tell(f)
	}
}

// dialAll links the node to each of the peers, or fails the session.
func (n *node) dialAll(peers iter.Seq[seat], replicas map[string]string) {
	ctx, cancel := context.WithTimeout(n.ctx, n.connectTimeout)
	defer cancel()
	var dials sync.WaitGroup
	for peer := range peers {
		dials.Go(func() {
			role := n.protocol.Roles[peer.role].Name
			if err := n.dial(ctx, peer, Peer{role, peer.member, replicas[role]}); err != nil {
				n.blame(peer, err)
			}
		})
	}
	dials.Wait()
}

// The pause between two dials doubles from minPause to maxPause.
const (
	minPause = time.Millisecond
	maxPause = 250 * time.Millisecond
)

// dial tries until the peer is there, so that processes may start in any order.
func (n *node) dial(ctx context.Context, peer seat, address Peer) error {
	why := fmt.Errorf("%w: no answer", ErrUnavailable)
	for pause := minPause; ctx.Err() == nil; pause = min(2*pause, maxPause) {
		conn, err := n.transport.Dial(ctx, address)
		if err == nil {
			err = n.greet(peer, conn)
		} else if ctx.Err() != nil || errors.Is(err, context.DeadlineExceeded) {
			// A dialler may see the deadline just before the context does.
			err = why
		}
		if !errors.Is(err, ErrUnavailable) {
			return err
		}
		why = err
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
	}
	return fmt.Errorf("not reached in %v: %w", n.connectTimeout, why)
}

// greet sends a hello, and waits for the answer. It returns nil also if that
// has failed the session.
func (n *node) greet(peer seat, conn Conn) error {
	if err := conn.Authorize(n.protocol.Roles[peer.role].Name); err != nil {
		conn.Close()
		return refusef("the process at its address may not play it: %w", err)
	}
	h := controlFrame(helloFrame, n.helloTo(peer))
	l, err := n.attach(peer, conn, &frameReader{source: conn})
	if err != nil {
		conn.Close()
		return err
	}
	l.dialled = true
	l.queue(h)
	l.flush()
	l.await(func() bool { return l.welcomed })
	err = l.turnedAway
	l.mu.Unlock()
	if err != nil {
		n.detach(l)
	}
	return err
}

func (n *node) helloTo(peer seat) hello {
	h := hello{
		Version:     wireVersion,
		Protocol:    n.protocol.Name,
		Fingerprint: n.protocol.Fingerprint,
		Codec:       n.packer.codec.Name(),
		Session:     n.id,
		Opener:      n.opener,
		From:        n.self.name,
		To:          n.nameOf(peer),
		Families:    map[string]int{},
		terms:       n.terms(),
	}
	for i, r := range n.protocol.Roles {
		if r.Family {
			h.Families[r.Name] = n.sizes[i]
		}
	}
	return h
}
