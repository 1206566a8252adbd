package session

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// RunRole opens a session, invites the other roles through t, and plays one
// role; of a family, it plays member 0. It returns when every role has finished,
// or one has failed. It is for generated code.
func RunRole(ctx context.Context, p *Protocol, role int, t Transport, fn Func, opts ...Option) error {
	c, b, err := prepare(p, role, t, fn, opts)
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
	ctx, cancel := c.limitSession(ctx)
	defer cancel()
	n := new(node)
	n.init(ctx, p, sizes, c, t, b, self, self)
	n.session.id, n.agreement.opener = rand.Text(), b.Build
	return n.run(n.invite, fn, func() {})
}

// prepare checks what RunRole and Serve are given.
func prepare(p *Protocol, role int, t Transport, fn Func, opts []Option) (c *config, b *build, err error) {
	switch c, err = newConfig(opts); {
	case err != nil:
		return nil, nil, err
	case role < 0 || role >= len(p.Roles):
		return nil, nil, fmt.Errorf("session %s: there is no role %d", p.Name, role)
	case fn == nil:
		return nil, nil, &Error{Protocol: p.Name, Role: p.Roles[role].Name, Err: errNoFunc}
	case t == nil || t.Codec() == nil:
		return nil, nil, fmt.Errorf("session %s: the transport or its codec is nil", p.Name)
	case c.scheduled:
		return nil, nil, errors.New("session: WithScheduler needs all roles in one process, and cannot apply to a transport")
	}
	for family := range c.members {
		if i := p.roleNamed(family); i < 0 || !p.Roles[i].Family {
			return nil, nil, fmt.Errorf("session %s: WithMembers names %q, which is no family of the protocol", p.Name, family)
		}
	}
	err = try("the codec", func() (err error) {
		b, err = p.buildFor(t.Codec())
		return err
	})
	return c, b, err
}

// invite connects the opener to the other roles, and lets them start.
//
// A fallible role may be down, so the others start without it. Only if another role
// must dial it do they wait, because the start says at which replica it is.
func (n *node) invite() {
	t := &n.topology
	if n.isSimple() {
		d := n.newDialler(n.link(roleID{1 - n.id.role, 0}), "")
		if err := d.connect(); err != nil || !d.delayHello() {
			d.startAlone(err)
		}
		return
	}
	var required, others sync.WaitGroup
	var mu sync.Mutex // guards the three below
	var welcomed []*remoteLink
	var frame wire.Frame // of the start; nil until the session starts
	start := wire.Start{Replicas: map[string]string{}}
	for peer := range t.membersOf(func(role int) bool { return !t.invitedLate(role) }, n.id) {
		l, group := n.link(peer), &required
		if l.fallible() && !t.isDialled(peer.role) {
			group = &others
		}
		group.Add(1)
		n.tasks.Go(func() {
			defer group.Done()
			w, ok := n.newDialler(l, "").dial()
			if !ok {
				return
			}
			mu.Lock()
			late := frame
			if group == &required && w.Replica != "" && !n.protocol.Roles[peer.role].Family {
				start.Replicas[l.name] = w.Replica
			}
			if late == nil {
				welcomed = append(welcomed, l)
			}
			mu.Unlock()
			if late != nil && l.check(n.admit(l.process())) {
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
	// Errors must not depend on who answered first.
	slices.SortFunc(welcomed, func(a, b *remoteLink) int { return cmp.Or(a.peer.role-b.peer.role, a.peer.member-b.peer.member) })
	first := welcomed
	err := n.agree(first, &start)
	if err == nil {
		frame = start.Frame()
		n.started.Store(true)
	}
	mu.Unlock()
	if err != nil {
		n.fail(first[slices.IndexFunc(first, (*remoteLink).differs)].name, err)
		return
	}
	for _, l := range first {
		n.sendStart(l, frame)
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

// startAlone is the rest of invite for a session of two, whose one link decides all.
// It is given the error of the first call of connect.
func (d *dialler) startAlone(err error) {
	l, n := d.link, d.link.node
	if _, ok := d.finish(err); !ok {
		return
	}
	n.started.Store(true)
	if d.sentEarly {
		n.open(l)
	} else {
		n.sendStart(l, wire.EmptyStart)
	}
}

// inviteLate brings an optional role into a session that is under way.
func (n *node) inviteLate(l *remoteLink) {
	if _, ok := n.newDialler(l, "").dial(); ok && l.check(n.admit(l.process())) {
		n.sendStart(l, wire.EmptyStart)
	}
}

// sendStart completes the handshake with a role that has accepted an invitation.
func (n *node) sendStart(l *remoteLink, start wire.Frame) {
	l.conn.Queue(start)
	n.open(l)
	l.conn.Flush()
}

// await reports whether c is closed before the session fails.
func (n *node) await(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	case <-n.ctx.Done():
		return false
	}
}
