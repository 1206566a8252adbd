package randnet

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/mpstgen/mpstgen/internal/model/machine"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/theory"
)

var branchKinds = map[machine.Kind]session.BranchKind{
	machine.Lost: session.IfLost, machine.Closed: session.IfClosed, machine.Each: session.EachMember,
}

// tables returns what generated code would hold for c, if no message had a payload.
func tables(c *theory.Context) *session.Protocol {
	p := &session.Protocol{Name: "Random", Fingerprint: machine.Fingerprint(c)}
	messages := map[string]int{}
	for i, role := range c.Roles {
		r := session.Role{Name: role.Name, Family: role.Family, Optional: role.Optional}
		for _, state := range machine.New(role, c.Types[i]).States {
			var s session.State
			for _, t := range state.Transitions {
				b := session.Branch{Next: t.Next, Kind: branchKinds[t.Kind], Body: t.Body}
				b.Peer = slices.IndexFunc(c.Roles, func(r theory.Role) bool { return r.Name == t.Peer })
				if t.IsMessage() {
					if _, ok := messages[t.Message.Label]; !ok {
						messages[t.Message.Label] = len(p.Messages)
						p.Messages = append(p.Messages, session.NewMessage[struct{}](t.Message.Label))
					}
					b.Message = messages[t.Message.Label]
				}
				s.Send, s.Branches = t.Kind == machine.Send, append(s.Branches, b)
			}
			if len(state.Peers()) > 1 {
				s.Peer = session.SeveralPeers
			} else if len(s.Branches) > 0 {
				s.Peer = s.Branches[0].Peer
			}
			r.States = append(r.States, s)
		}
		p.Roles = append(p.Roles, r)
	}
	return p
}

var (
	errInjected = errors.New("an injected failure")
	errEndless  = errors.New("the walk is too long")
)

// maxMoves ends a walk through a protocol that loops for ever.
const maxMoves = 200

// A walker plays one role by making random moves.
type walker struct {
	protocol *session.Protocol
	role     int
	seed     uint64
	// faults is the chance at each move of giving up early and, if the role is
	// fallible, of failing or cutting a link.
	faults   float64
	fallible bool
	cutLink  func(random *rand.Rand)
}

func (w walker) play(ctx context.Context, t session.Token) (session.Token, error) {
	return w.walk(ctx, t, 0, session.Member(ctx, w.protocol.Roles[w.role].Name), false)
}

func (w walker) walk(ctx context.Context, t session.Token, at, member int, inEach bool) (_ session.Token, err error) {
	random := rand.New(rand.NewPCG(w.seed, uint64(w.role<<16+at<<8+member+1)))
	for range maxMoves {
		if w.fallible && random.Float64() < w.faults {
			if random.IntN(2) == 0 {
				return t, errInjected
			}
			w.cutLink(random)
		}
		s := &w.protocol.Roles[w.role].States[at]
		if len(s.Branches) == 0 {
			return t, nil
		}
		var branch int
		if t, branch, err = w.move(ctx, t, s, random, inEach); err != nil {
			return t, err
		}
		at = s.Branches[branch].Next
	}
	return t, errEndless
}

func (w walker) move(ctx context.Context, t session.Token, s *session.State, random *rand.Rand, inEach bool) (_ session.Token, branch int, err error) {
	if first := s.Branches[0]; first.Kind == session.EachMember {
		same := func(t session.Token) session.Token { return t }
		seed := random.Uint64()
		t, err = session.Each(t, same, same, func(ctx context.Context, member int, t session.Token) (session.Token, error) {
			call := w
			call.seed = seed
			return call.walk(ctx, t, first.Body, member, true)
		})
		return t, 0, err
	}
	if random.Float64() < w.faults {
		until, cancel := context.WithTimeout(ctx, time.Duration(random.IntN(300))*time.Microsecond)
		defer cancel()
		t = session.Until(until, t)
	}
	wholeFamily := s.Peer >= 0 && w.protocol.Roles[s.Peer].Family && !inEach
	if s.Send {
		branch = random.IntN(len(s.Branches))
		if wholeFamily {
			t, err = session.SendEach(t, branch, func(int) struct{} { return struct{}{} })
		} else {
			t, err = session.Send(t, branch, struct{}{})
		}
		return t, branch, err
	}
	offer, err := session.Wait(t)
	if err != nil {
		return t, 0, err
	}
	switch kind := s.Branches[offer.Branch].Kind; {
	case kind == session.IfLost:
		t, _ = session.TakeLost(offer)
	case kind == session.IfClosed:
		t = session.TakeClosed(offer)
	case wholeFamily:
		_, t, err = session.TakeEach[struct{}](offer)
	default:
		_, t, err = session.Take[struct{}](offer)
	}
	return t, offer.Branch, err
}
