package theory_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/internal/test/randtype"
	"github.com/mpstgen/mpstgen/theory"
)

func randomContext(seed uint64, show func(func() string)) *theory.Context {
	c := randtype.Context(seed, randtype.Options{Roles: 3 + int(seed%3), Sharing: seed%2 == 0})
	show(func() string { return randtype.ContextText(c) })
	return c
}

func TestVerifyAgreesWithAllInterleavings(t *testing.T) {
	seen := tally{}
	forSeeds(t, 3000, func(seed uint64, show func(func() string)) {
		c := randomContext(seed, show)
		sys, v := exploreAll(c), verified(t, c)
		if want := sys.verdicts(); bare(v) != want {
			t.Fatalf("got %+v, want %+v", v, want)
		}
		seen.count("live", v.Live)
		seen.count("unsafe", !v.Safe)
		seen.count("safe and stuck", v.Safe && !v.DeadlockFree)
		seen.count("only weakly live", v.WeaklyLive && !v.Live)
		seen.count("only deadlock-free", v.Safe && v.DeadlockFree && !v.WeaklyLive)

		kinds := map[string]bool{}
		for _, d := range v.Witnesses {
			kinds[checkWitness(t, sys, d)] = true
		}
		for _, kind := range []string{"mismatch", "ring", "abandoned", "starved", "doomed"} {
			seen.count("shown "+kind, kinds[kind])
		}
		stuck := kinds["mismatch"] || kinds["ring"] || kinds["abandoned"]
		if v.Live != (len(kinds) == 0) || v.Safe == kinds["mismatch"] || !v.DeadlockFree && !stuck ||
			v.WeaklyLive == (stuck || kinds["doomed"]) {
			t.Fatalf("the witnesses do not explain the verdicts: %+v", v)
		}
		if !v.Safe && len(v.Witnesses[0].Run) != sys.depth[slices.Index(sys.unsafe, true)] {
			t.Fatalf("some mismatch comes sooner than this:\n%v", v.Witnesses[0])
		}
	})
	seen.atLeast(t, 10)
}

var waiter = regexp.MustCompile(`(\w+) waits to `)

// checkWitness replays d, checks that it ends in the fault that it states, and that
// no shorter run does. It returns the kind of the fault.
func checkWitness(t *testing.T, sys *system, d *theory.Diagnostic) (kind string) {
	t.Helper()
	end, ok := sys.configs[0].replay(d.Run)
	if !ok {
		t.Fatalf("the run cannot happen:\n%v", d)
	}
	role, _, _ := strings.Cut(d.Message, " ")
	var involved []string
	for _, match := range waiter.FindAllStringSubmatch(strings.Join(d.Notes, "\n"), -1) {
		involved = append(involved, match[1])
	}
	doomed := func(role string) bool {
		return !end.at(role).IsEnd() && !sys.canMove(role)[sys.index[end.key()]]
	}
	holds := func(config) bool { return true }
	switch {
	case strings.HasPrefix(d.Message, "deadlock:"):
		kind, ok = "ring", !slices.ContainsFunc(involved, func(r string) bool { return !doomed(r) })
	case d.Loop != nil:
		again, replays := end.replay(d.Loop)
		kind, ok = "starved", replays && again.key() == end.key() && !end.at(role).IsEnd()
		for _, step := range d.Loop {
			ok = ok && step.From != role && step.To != role
			involved = append(involved, step.From, step.To)
		}
		// The loop is fair to its own roles: none of them is left ready to talk to an outsider.
		possible, _ := end.offers()
		for _, step := range possible {
			ok = ok && slices.Contains(involved[1:], step.From) == slices.Contains(involved[1:], step.To)
		}
		if strings.Contains(d.Message, "whatever") {
			kind, ok = "doomed", ok && doomed(role)
			holds = func(s config) bool { return s.key() == end.key() }
		}
	case strings.Contains(d.Message, "waits for ever"):
		kind, ok = "abandoned", doomed(role)
		n := end.at(role)
		holds = func(s config) bool { return !mentions(s, n.From, n.To) || !mentions(s, n.To, n.From) }
	default:
		_, refused := end.offers()
		kind, ok = "mismatch", slices.ContainsFunc(refused, func(s theory.Step) bool { return s.Pos == d.Pos })
		involved = append(involved, role)
	}
	if !ok || !holds(end) {
		t.Fatalf("the run does not end in the fault:\n%v", d)
	}
	shortest := sys.distance(func(s config) bool {
		return holds(s) && !slices.ContainsFunc(involved, func(r string) bool { return s.at(r) != end.at(r) })
	})
	if shortest != len(d.Run) {
		t.Fatalf("a run of %d messages shows this too:\n%v", shortest, d)
	}
	return kind
}

// mentions reports whether role may still talk to peer after s.
func mentions(s config, role, peer string) bool {
	i := s.index(role)
	return i >= 0 && occurs(s.c.Types[i], s.nodes[i], peer)
}

// reachable returns the nodes of t that the node from leads to, itself included.
func reachable(t *theory.Type, from int) []int {
	nodes := []int{from}
	for i := 0; i < len(nodes); i++ {
		for _, b := range t.Nodes[nodes[i]].Branches {
			if !slices.Contains(nodes, b.Next) {
				nodes = append(nodes, b.Next)
			}
		}
	}
	return nodes
}

// occurs reports whether role takes part at or after a node of t.
func occurs(t *theory.Type, from int, role string) bool {
	return slices.ContainsFunc(reachable(t, from), func(n int) bool { return t.Nodes[n].Involves(role) })
}

func TestIncludedAgreesWithAllInterleavings(t *testing.T) {
	seen := tally{}
	forSeeds(t, 1000, func(seed uint64, show func(func() string)) {
		a := randomContext(seed, show)
		b := randtype.Mutate(seed, a)
		if seed%5 == 0 {
			b.Roles, b.Types = b.Roles[1:], b.Types[1:]
		}
		for range 2 {
			a, b = b, a
			show(func() string { return randtype.ContextText(a) + randtype.ContextText(b) })
			d, want := included(t, a, b), firstDifference(a, b)
			seen.count("included", d == nil)
			if d == nil {
				if want >= 0 {
					t.Fatalf("missed a difference after %d messages", want)
				}
				continue
			}
			seen.count("an extra message", strings.Contains(d.Message, "allows"))
			seen.count("an early stop", strings.Contains(d.Message, "stops"))
			x, inA := initial(a).replay(d.Run)
			y, inB := initial(b).replay(d.Run)
			if !inA || !inB || !differs(x, y) || len(d.Run) != want {
				t.Fatalf("want a run of %d messages to a difference, got:\n%v", want, d)
			}
		}
	})
	seen.atLeast(t, 50)
}
