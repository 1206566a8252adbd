package session

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
	"github.com/mpstgen/mpstgen/runtime/internal/connection"
	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// The pause between two dials doubles from minPause to maxPause.
const (
	minPause = time.Millisecond
	maxPause = 250 * time.Millisecond
)

// dial gives a link a connection that the peer has welcomed. If it cannot, then the
// session has failed or the peer is lost. An empty replica stands for any.
func (n *node) dial(l *remoteLink, replica string) (w wire.Welcome, ok bool) {
	w, err := n.dialUntilAvailable(l, Peer{n.protocol.Roles[l.peer.role].Name, l.peer.member, replica})
	if err == nil {
		return w, true
	}
	if refusal, ok := err.(connection.Refusal); ok && refusal.LostBy != "" {
		err = l.PeerEnded(refusal.Ending) // the peer may have given this role up already
	}
	if err != nil && !errors.Is(err, connection.ErrClosed) {
		l.blame(err)
	}
	return w, false
}

// dialUntilAvailable tries until the peer is there, so that processes may start in
// any order.
func (n *node) dialUntilAvailable(l *remoteLink, address Peer) (w wire.Welcome, _ error) {
	ctx, cancel := context.WithTimeout(l.ctx, n.connectTimeout)
	defer cancel()
	why := fmt.Errorf("%w: no answer", ErrUnavailable)
	for pause, dialCtx := minPause, ctx; ctx.Err() == nil; pause = min(2*pause, maxPause) {
		stream, err := n.transport.Dial(dialCtx, address)
		if err == nil {
			w, err = n.greet(l, stream)
		} else if ctx.Err() != nil || errors.Is(err, context.DeadlineExceeded) {
			// A dialler may see the deadline just before the context does.
			err = why
		}
		if !isUnavailable(err) {
			return w, err
		}
		why, dialCtx = err, capability.WithFreshDial(ctx)
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
	}
	return w, fmt.Errorf("not reached in %v: %w", n.connectTimeout, why)
}

// isUnavailable reports whether another dial may succeed where one gave err.
func isUnavailable(err error) bool {
	refusal, _ := err.(connection.Refusal)
	return errors.Is(err, ErrUnavailable) && refusal.LostBy == ""
}

// greet sends a hello on a stream, and waits for the answer.
func (n *node) greet(l *remoteLink, stream Conn) (w wire.Welcome, _ error) {
	if err := stream.Authorize(n.protocol.Roles[l.peer.role].Name); err != nil {
		stream.Close()
		return w, wire.Refusef("the process at its address may not play it: %w", err)
	}
	h := n.helloTo(l)
	conn, err := n.attach(l, func(c connection.Config) *connection.Conn { return connection.Dial(stream, c, h) })
	if err != nil {
		stream.Close()
		return w, connection.ErrClosed
	}
	w, err = conn.AwaitWelcome()
	if isUnavailable(err) {
		n.detach(l, err)
	}
	if err != nil {
		return w, err
	}
	return w, n.protocol.checkFeatures(w.Features)
}

func (n *node) helloTo(l *remoteLink) wire.Hello {
	h := wire.Hello{
		Version:     wire.Version,
		Protocol:    n.protocol.Name,
		Fingerprint: n.protocol.Fingerprint,
		Codec:       n.packer.codec.Name(),
		Session:     n.sessionID,
		Opener:      n.protocol.nameOf(n.topology.opener),
		From:        n.self.name,
		To:          l.name,
		Families:    map[string]int{},
		Limits:      wire.NewLimits(n.timeout, n.maxMessage),
		Features:    n.protocol.requiredFeatures(),
	}
	for i, r := range n.protocol.Roles {
		if r.Family {
			h.Families[r.Name] = n.sizes[i]
		}
	}
	return h
}

// knownFeatures are the additions to the wire that a welcome accepts.
var knownFeatures = wire.Features{wire.FeatureClosing, wire.FeatureLosses}

// requiredFeatures returns the additions to the wire that the protocol cannot do without.
func (p *Protocol) requiredFeatures() wire.Features {
	if !p.extended() {
		return nil
	}
	for role := range p.Roles {
		if p.fallible(role) {
			return wire.Features{wire.FeatureClosing, wire.FeatureLosses}
		}
	}
	return wire.Features{wire.FeatureClosing}
}

// checkFeatures refuses a peer that lacks a feature that the protocol requires.
func (p *Protocol) checkFeatures(agreed wire.Features) error {
	for _, f := range p.requiredFeatures() {
		if !agreed.Has(f) {
			return wire.Refusef("it lacks the wire feature %q, which the protocol needs", f)
		}
	}
	return nil
}
