package gen_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/internal/test/gotest"
	"github.com/mpstgen/mpstgen/internal/test/randtype"
	"github.com/mpstgen/mpstgen/theory"
)

// A global is a global type under the paper's "Global type semantics", which
// rewrites types and so cannot use a fixed graph.
type global struct {
	from, to string
	next     map[string]*global
}

func newGlobal(t *theory.Type) *global {
	nodes := make([]global, len(t.Nodes))
	for i, n := range t.Nodes {
		nodes[i] = global{n.From, n.To, map[string]*global{}}
		for _, b := range n.Branches {
			nodes[i].next[b.Label] = &nodes[b.Next]
		}
	}
	return &nodes[0]
}

// step returns g after a message, or nil if g does not allow it.
func (g *global) step(from, to, label string, done map[*global]*global) *global {
	if after, ok := done[g]; ok || len(g.next) == 0 {
		return after
	}
	if g.from == from && g.to == to {
		return g.next[label]
	}
	if g.from == from || g.from == to || g.to == from || g.to == to {
		return nil
	}
	done[g] = nil
	after := &global{g.from, g.to, map[string]*global{}}
	for l, next := range g.next {
		after.next[l] = next.step(from, to, label, done)
		if after.next[l] == nil {
			return nil
		}
	}
	done[g] = after
	return after
}

func TestGeneratedCodeFollowsTheGlobalType(t *testing.T) {
	t.Parallel()
	sources := []string{
		// A role that is in the outer loop only, beside an inner loop.
		"protocol P = rec O. a -> c: job; a -> b: job; rec I. b -> a { more: I, done: a -> b { again: a -> c: again; O, stop: a -> c: stop } }",
		// Roles that are never told that a loop has ended, or that it has not.
		"protocol P = a -> c: hello; rec L. a -> b { more: L, stop: end }",
		"protocol P = rec L. a -> b { more: L, stop: b -> c: done }",
	}
	for seed := range uint64(60) {
		sources = append(sources, randtype.ProtocolText(randtype.Valid(seed, randtype.Options{Size: 10, Families: int(seed % 2), Sharing: seed%3 == 0})))
	}
	dir, globals := driverModule(t, sources)
	finished, cut := 0, 0
	for _, s := range sessions(t, gotest.Go(t, dir, "run", "-gcflags=-N -l", ".")) {
		if err := s.follows(globals[s.Protocol]); err != nil {
			t.Fatalf("%v\n%+v\n%s", err, s, sources[s.Protocol])
		}
		if s.Finished {
			finished++
		} else {
			cut++
		}
	}
	if finished+cut != 6*len(sources) || finished < 50 || cut < 50 {
		t.Errorf("%d runs finished, and %d were cut short", finished, cut)
	}
}

var plainMember = strings.NewReplacer("[0]", "1", "[1]", "2")

func (s *session) follows(p *theory.Protocol) error {
	sizes := randtype.Sizes{}
	for _, r := range p.Roles {
		if r.Family {
			sizes[r.Name] = 2
		}
	}
	g := newGlobal(randtype.ExpandProtocol(p, sizes).Type)
	seen := map[string][]string{}
	for i, m := range s.Run {
		from, to, label := m[0], m[1], m[2]
		if g = g.step(plainMember.Replace(from), plainMember.Replace(to), label, map[*global]*global{}); g == nil {
			return fmt.Errorf("message %d, %v, is not allowed", i, m)
		}
		// One move covers all the members of a family.
		if !strings.HasSuffix(to, "[1]") {
			seen[from] = append(seen[from], "send"+label)
		}
		if !strings.HasSuffix(from, "[1]") {
			seen[to] = append(seen[to], "recv"+label)
		}
	}
	if s.Finished && len(g.next) > 0 {
		return fmt.Errorf("the roles returned before the end")
	}
	for role, moves := range s.Moves {
		observed := seen[role]
		if !s.Finished {
			observed = observed[:min(len(moves), len(observed))] // its last move may have been cancelled
		}
		if !slices.EqualFunc(moves, observed, strings.EqualFold) {
			return fmt.Errorf("%s called %v, and was seen to do %v", role, moves, observed)
		}
	}
	return nil
}
