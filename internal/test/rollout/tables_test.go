package rollout

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/mpstgen/mpstgen/internal/model/machine"
	"github.com/mpstgen/mpstgen/internal/model/version"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/theory"
)

// tables returns what generated code would hold for the first of the versions, if it
// accepted the others. Its messages have no fields, so that one function can play any role.
func tables(versions ...*theory.Context) (*session.Protocol, error) {
	own := versions[0]
	p := &session.Protocol{Name: own.Name, Fingerprint: machine.Fingerprint(own)}
	roleOf := func(name string) int {
		return slices.IndexFunc(own.Roles, func(r theory.Role) bool { return r.Name == name })
	}
	var labels []string
	kinds := map[machine.Kind]session.BranchKind{machine.Lost: session.IfLost, machine.Closed: session.IfClosed, machine.Each: session.EachMember}
	for i, r := range own.Roles {
		role := session.Role{Name: r.Name, Family: r.Family, Optional: r.Optional}
		for number, s := range machine.New(r, own.Types[i]).States {
			state := session.State{Name: fmt.Sprint(r.Name, number), Send: s.Has(machine.Send), Peer: session.SeveralPeers}
			if len(s.Peers()) == 1 {
				state.Peer = roleOf(s.Peers()[0])
			}
			for _, t := range s.Transitions {
				if label := t.Message.Label; !slices.Contains(labels, label) {
					labels, p.Messages = append(labels, label), append(p.Messages, session.NewMessage[struct{}](label))
				}
				state.Branches = append(state.Branches, session.Branch{
					Message: slices.Index(labels, t.Message.Label), Next: t.Next, Kind: kinds[t.Kind], Peer: roleOf(t.Peer), Body: t.Body,
				})
			}
			role.States = append(role.States, state)
		}
		p.Roles = append(p.Roles, role)
	}
	if len(versions) == 1 {
		return p, nil
	}
	entries, err := version.Table(versions)
	for i, entry := range entries {
		v := session.ProtocolVersion{Source: fmt.Sprint(versions[i].Name, ".mpst"), Fingerprint: machine.Fingerprint(versions[i])}
		for _, m := range entry.Misfits {
			v.Misfits = append(v.Misfits, session.Misfit{Role: roleOf(m.Role), Version: m.Version, Reason: m.Reason})
		}
		for _, pair := range pairsOf(versions[i]) {
			v.Pairs = append(v.Pairs, [2]int{roleOf(pair[0]), roleOf(pair[1])})
		}
		for _, label := range labelsOf(versions[i]) {
			v.Messages = append(v.Messages, session.Signature{Label: label})
		}
		p.Versions = append(p.Versions, v)
	}
	return p, err
}

func pairsOf(c *theory.Context) (pairs [][2]string) {
	for i, r := range c.Roles {
		for _, n := range c.Types[i].Nodes {
			for _, peer := range n.Peers(r.Name) {
				if pair := [2]string{min(r.Name, peer), max(r.Name, peer)}; !slices.Contains(pairs, pair) {
					pairs = append(pairs, pair)
				}
			}
		}
	}
	return pairs
}

func labelsOf(c *theory.Context) (labels []string) {
	for i, r := range c.Roles {
		for _, s := range machine.New(r, c.Types[i]).States {
			for _, t := range s.Transitions {
				if !slices.Contains(labels, t.Message.Label) {
					labels = append(labels, t.Message.Label)
				}
			}
		}
	}
	return labels
}

// tableProgram returns a process that plays a role of a protocol with no generated code.
func tableProgram(p *session.Protocol, role int, fn session.Func) program {
	return program{
		role: p.Roles[role].Name,
		run: func(ctx context.Context, t session.Transport, opts ...session.Option) error {
			return session.RunRole(ctx, p, role, t, fn, opts...)
		},
		serve: func(ctx context.Context, l session.Listener, opts ...session.Option) error {
			return session.Serve(ctx, p, role, l, fn, opts...)
		},
	}
}

// errEnough ends a role whose protocol may never end.
var errEnough = errors.New("enough moves")

// play makes random moves from a state of a role. In an each block, the hub talks to
// one member at a time.
func play(p *session.Protocol, role, state int, inEach bool, t session.Token) (_ session.Token, err error) {
	for range 30 {
		s := &p.Roles[role].States[state]
		if len(s.Branches) == 0 {
			return t, nil
		}
		branch, toAll := 0, s.Peer >= 0 && p.Roles[s.Peer].Family && !inEach
		switch {
		case s.Branches[0].Kind == session.EachMember:
			same := func(t session.Token) session.Token { return t }
			t, err = session.Each(t, same, same, func(_ context.Context, _ int, t session.Token) (session.Token, error) {
				return play(p, role, s.Branches[0].Body, true, t)
			})
		case s.Send && toAll:
			branch = rand.N(len(s.Branches))
			t, err = session.SendEach(t, branch, func(int) (none struct{}) { return none })
		case s.Send:
			branch = rand.N(len(s.Branches))
			t, err = session.Send(t, branch, struct{}{})
		default:
			branch, t, err = receive(s, toAll, t)
		}
		if err != nil {
			return t, err
		}
		state = s.Branches[branch].Next
	}
	return t, errEnough
}

func receive(s *session.State, fromAll bool, t session.Token) (branch int, next session.Token, err error) {
	offer, err := session.Wait(t)
	switch {
	case err != nil:
	case s.Branches[offer.Branch].Kind == session.IfLost:
		next, _ = session.TakeLost(offer)
	case s.Branches[offer.Branch].Kind == session.IfClosed:
		next = session.TakeClosed(offer)
	case fromAll:
		_, next, err = session.TakeEach[struct{}](offer)
	default:
		_, next, err = session.Take[struct{}](offer)
	}
	return offer.Branch, next, err
}
