package session

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/wire"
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
	self := roleID{role, 0}
	n := newNode(newSession(ctx, p, sizes, c), t, self, self, rand.Text())
	return n.run(n.invite, fn, func() {})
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

// invite connects the opener to the other roles, and lets them start.
//
// A fallible role may be down, so the others start without it. Only if another role
// must dial it do they wait, because the start says at which replica it is.
func (n *node) invite() {
	t := &n.topology
	var required, others sync.WaitGroup
	var mu sync.Mutex // guards the three below
	var welcomed []*remoteLink
	var start wire.Frame // nil until the session starts
	replicas := map[string]string{}
	for peer := range t.membersOf(func(role int) bool { return !t.invitedLate(role) }, n.id) {
		l, group := n.link(peer), &required
		if l.fallible() && !t.isDialled(peer.role) {
			group = &others
		}
		group.Add(1)
		n.tasks.Go(func() {
			defer group.Done()
			w, ok := n.dial(l, "")
			if !ok {
				return
			}
			mu.Lock()
			late := start
			welcomed = append(welcomed, l)
			if w.Replica != "" && !n.protocol.Roles[peer.role].Family {
				replicas[l.name] = w.Replica
			}
			mu.Unlock()
			if late != nil {
				n.sendStart(l, late)
			}
		})
	}
	required.Wait()
	if n.fallible {
		// Once the opener is lost, nobody can invite a role that is still missing.
		n.waitAtMost(&others, n.timeout/4)
	}
	if n.ctx.Err() != nil {
		return
	}
	mu.Lock()
	start = wire.Start{Replicas: replicas}.Frame()
	first := welcomed
	close(n.started)
	mu.Unlock()
	for _, l := range first {
		n.sendStart(l, start)
	}
}

// waitAtMost waits for a group of the node's tasks, but no longer than the limit.
func (n *node) waitAtMost(group *sync.WaitGroup, limit time.Duration) {
	ctx, cancel := context.WithTimeout(n.ctx, limit)
	n.tasks.Go(func() {
		group.Wait()
		cancel()
	})
	<-ctx.Done()
}

// inviteLate brings an optional role into a session that is under way.
func (n *node) inviteLate(l *remoteLink) {
	if _, ok := n.dial(l, ""); ok {
		n.sendStart(l, wire.Start{}.Frame())
	}
}

// sendStart completes the handshake with a role that has accepted an invitation.
func (n *node) sendStart(l *remoteLink, start wire.Frame) {
	l.conn.Queue(start)
	n.open(l)
	l.conn.Flush()
}

// awaitStarted reports whether the session starts before it fails.
func (n *node) awaitStarted() bool {
	select {
	case <-n.started:
		return true
	case <-n.ctx.Done():
		return false
	}
}
