package session

// This file applies package compat's rules to a node. Each link is judged by both of
// its ends, from the hello and the welcome. The session as a whole is judged by the
// opener, before the start. Two kinds of process are left to others: a role that is
// invited late is judged by its inviter, and if the opener is undescribed, each
// invited role judges its own peers.

import (
	"slices"
	"sync"

	"github.com/mpstgen/mpstgen/runtime/internal/compat"
	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// An agreement holds the builds that a node has let into its session.
type agreement struct {
	// opener is the build of the opener, or of the inviter of a role that is invited late.
	opener *compat.Build

	mu       sync.Mutex
	admitted compat.Session
}

// process returns a role as played by a build.
func (p *Protocol) process(role int, b *compat.Build) compat.Process {
	return compat.Process{Role: p.Roles[role].Name, Build: b}
}

// layouts returns how the messages of one of the protocol's versions differ from its own.
func (p *Protocol) layouts(version int) []Layout {
	if version == 0 {
		return nil
	}
	return p.Versions[version].Layouts
}

// acceptVersion starts the agreement of an invited node, and returns a refusal if the
// session cannot be safe. Version is the one that the node speaks to its inviter.
func (n *node) acceptVersion(inviter compat.Process, version int) error {
	a := &n.agreement
	a.opener = inviter.Build
	if inviter.Described() {
		return nil
	}
	// An undescribed opener expects the connections of its own version.
	t, own := &n.topology, n.protocol.process(n.id.role, n.build.Build)
	t.pairs = append([]wire.Pair{}, n.build.Versions[version].Pairs...)
	for role, r := range n.protocol.Roles {
		connected := t.dials(role, n.id.role) || t.dials(n.id.role, role)
		// A process that fits the opener's version leaves the rest to those that do not.
		if !connected && (r.Family || role != n.id.role && role != t.opener.role) && !n.build.Fits(own.Role, version) {
			a.admitted.Unseen = append(a.admitted.Unseen, r.Name)
		}
	}
	a.admitted = a.admitted.With(inviter)
	return n.admit(own)
}

// followStart applies what the opener has decided about the session's version.
func (n *node) followStart(start wire.Start) {
	a := &n.agreement
	if !a.opener.Described() {
		return
	}
	n.topology.pairs = start.Pairs
	if slices.Contains(n.topology.lateInviters(), n.id) {
		if a.admitted.Allowed = start.Versions; len(start.Versions) == 0 {
			a.admitted.Allowed = []wire.Choice{{Fingerprint: a.opener.Fingerprint()}}
		}
		a.admitted = a.admitted.With(n.protocol.process(n.id.role, n.build.Build))
	}
}

// agree checks the builds of the roles that the opener has waited for, and fills in
// what the start must say about them.
func (n *node) agree(invited []*remoteLink, start *wire.Start) (err error) {
	t, own := &n.topology, n.build.Build
	if !n.protocol.tracksEnds() && !slices.ContainsFunc(invited, (*remoteLink).differs) {
		return nil // and no role can join later
	}
	s := compat.Session{}.With(n.protocol.process(n.id.role, own))
	for _, l := range invited {
		s = s.With(l.process())
	}
	versions := []string{own.Fingerprint()}
	if s.Mixed() {
		// With optional or fallible roles, all versions connect the same pairs.
		if !n.protocol.tracksEnds() {
			if t.pairs, err = s.Pairs(); err != nil {
				return err
			}
		}
		if versions, err = s.Check(t.connects); err != nil {
			return err
		}
	}
	if inviters := t.lateInviters(); slices.ContainsFunc(inviters, func(id roleID) bool { return id != n.id }) {
		missing := -len(invited)
		for range t.membersOf(func(role int) bool { return !t.invitedLate(role) }, n.id) {
			missing++
		}
		if len(inviters) > 1 || missing > 0 {
			versions = versions[:1] // several processes will let roles in, and cannot ask each other
		}
		var roles []string
		for _, r := range n.protocol.Roles {
			roles = append(roles, r.Name)
		}
		var allowed []wire.Choice
		for _, version := range versions {
			allowed = append(allowed, s.Choice(version, roles))
		}
		if s.Allowed = allowed; s.Mixed() {
			start.Versions = allowed
		}
	}
	start.Pairs, n.agreement.admitted = t.pairs, s
	return nil
}

// admit lets one more process into the session, or returns why that is not safe.
func (n *node) admit(p compat.Process) error {
	a := &n.agreement
	a.mu.Lock()
	defer a.mu.Unlock()
	next, err := n.tryAdmitting(p)
	if err == nil {
		a.admitted = next
	}
	return err
}

// tryAdmitting is admit without its effect. n.agreement.mu must be held.
func (n *node) tryAdmitting(p compat.Process) (next compat.Session, err error) {
	next = n.agreement.admitted.With(p)
	if next.Mixed() || len(next.Allowed) > 0 && next.Allowed[0].Fingerprint != p.Fingerprint() {
		_, err = next.Check(n.topology.connects)
	}
	return next, err
}

// admitPeer is admit for another role that the opener has invited. There is nothing
// left to check, unless the opener is undescribed.
func (n *node) admitPeer(p compat.Process) error {
	if n.agreement.opener.Described() {
		return nil
	}
	return n.admit(p)
}

// checkUndescribed returns why the node could not go on if the role were played by an
// undescribed process with that fingerprint. Such a process runs its role once it has
// welcomed a hello, so this is asked before one is sent.
func (n *node) checkUndescribed(role int, fingerprint string) error {
	peer := n.protocol.process(role, compat.Undescribed(fingerprint))
	_, err := compat.Connect(n.protocol.process(n.id.role, n.build.Build), peer)
	if a := &n.agreement; err == nil && !a.opener.Described() {
		a.mu.Lock()
		defer a.mu.Unlock()
		_, err = n.tryAdmitting(peer)
	}
	return err
}

// guessFingerprint returns the fingerprint for a first hello to a role. Only an
// undescribed process goes by it.
func (n *node) guessFingerprint(role int) string {
	own, guess := n.build.Fingerprint(), n.build.hints[role].fingerprint.Load()
	if opener := n.agreement.opener; !opener.Described() {
		guess = new(opener.Fingerprint()) // no other undescribed process has welcomed it
	}
	if guess == nil || *guess == own || n.checkUndescribed(role, *guess) != nil {
		return own
	}
	return *guess
}

// process returns the peer with its build. The link must have been welcomed.
func (l *remoteLink) process() compat.Process { return l.node.protocol.process(l.peer.role, l.build) }

// differs reports whether the peer has another build than this process.
func (l *remoteLink) differs() bool { return l.build != l.node.build.Build }

// findLayout returns how a message travels on a route, or nil if that is as the
// protocol has it.
func findLayout(layouts []Layout, r route) *Layout {
	for i := range layouts {
		if l := &layouts[i]; r == (route{l.From, l.To, l.Message}) {
			return l
		}
	}
	return nil
}

// connects reports whether a process of one role dials a process of another, with an
// invitation or after the start.
func (t *topology) connects(dialler, acceptor string) bool {
	a, b := t.protocol.roleNamed(dialler), t.protocol.roleNamed(acceptor)
	if b == t.opener.role && !t.protocol.Roles[b].Family {
		return false
	}
	return a == t.protocol.inviterOf(b, t.opener).role || t.dials(a, b)
}

// lateInviters returns the roles that invite some role late.
func (t *topology) lateInviters() (inviters []roleID) {
	for role := range t.protocol.Roles {
		if inviter := t.protocol.inviterOf(role, t.opener); t.invitedLate(role) && !slices.Contains(inviters, inviter) {
			inviters = append(inviters, inviter)
		}
	}
	return inviters
}
