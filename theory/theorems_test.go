package theory_test

import (
	"errors"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/mpstgen/mpstgen/internal/test/randtype"
	"github.com/mpstgen/mpstgen/theory"
)

func randomProtocol(seed uint64, show func(func() string)) *theory.Protocol {
	p := randtype.Protocol(seed, randtype.Options{Size: 4 + int(seed%9), Sharing: seed%2 == 0})
	show(func() string { return randtype.ProtocolText(p) })
	return p
}

func TestProjectionsOfBalancedProtocolsAreLive(t *testing.T) {
	forSeeds(t, 600, func(seed uint64, show func(func() string)) {
		p := randtype.Valid(seed, randtype.Options{Roles: 5, Size: 12, Sharing: seed%2 == 0})
		show(func() string { return randtype.ProtocolText(p) })
		c := projected(t, p, theory.CF)
		if v := exploreAll(c).verdicts(); !v.Live || !v.DeadlockFree {
			t.Fatalf("the projection has the verdicts %+v", v)
		}
		checkRuns(t, seed, p, c)
	})
}

func TestLiveContextsHaveAPrincipalProtocol(t *testing.T) {
	seen := tally{}
	forSeeds(t, 1500, func(seed uint64, show func(func() string)) {
		c := randomContext(seed, show)
		p, err := theory.Synthesize(c, 0)
		v := verified(t, c)
		seen.count("live", v.Live)
		if !v.Live {
			if ds, _ := errors.AsType[theory.Diagnostics](err); !reflect.DeepEqual(ds, v.Witnesses) {
				t.Fatalf("got %v, want the witnesses of Verify", err)
			}
			return
		}
		if err != nil {
			t.Fatal(err)
		}
		checkPrincipal(t, c, p)
		checkRuns(t, seed, p, c)
		if !theory.Equal(protocol(randtype.ProtocolText(p)).Type, p.Type) {
			t.Fatal("printing and parsing changed the protocol")
		}
	})
	seen.atLeast(t, 300)
}

// checkPrincipal checks that p is balanced, that c is associated with it, and that
// both have the same traces.
func checkPrincipal(t *testing.T, c *theory.Context, p *theory.Protocol) {
	t.Helper()
	if faults := theory.Balanced(p); faults != nil {
		t.Fatal(faults)
	}
	spec, err := theory.Project(p, theory.CF, 0)
	if err != nil {
		t.Fatal(err)
	}
	if faults := theory.Conforms(c, spec); faults != nil {
		t.Fatal(faults)
	}
	sameTraces(t, c, spec)
}

// checkRuns compares p and c on random runs, by the semantics of global types and
// with no projection: a path of p is a run of c, and p allows a run of c.
func checkRuns(t *testing.T, seed uint64, p *theory.Protocol, c *theory.Context) {
	t.Helper()
	const length = 12
	random := rand.New(rand.NewPCG(seed, 1))
	var path, run []theory.Step
	n := &p.Type.Nodes[0]
	for len(path) < length && !n.IsEnd() {
		b := n.Branches[random.IntN(len(n.Branches))]
		path, n = append(path, theory.Step{From: n.From, To: n.To, Message: b.Message}), &p.Type.Nodes[b.Next]
	}
	end, ok := initial(c).replay(path)
	if more, _ := end.offers(); !ok || n.IsEnd() != (len(more) == 0) {
		t.Fatalf("the context does not follow the path %v", path)
	}
	for s := initial(c); len(run) < length; {
		steps, _ := s.offers()
		if len(steps) == 0 {
			break
		}
		run = append(run, steps[random.IntN(len(steps))])
		s, _ = s.after(run[len(run)-1])
	}
	if !allows(p.Type, 0, run, map[[2]int]bool{}) {
		t.Fatalf("the protocol does not allow the run %v", run)
	}
}

// allows reports whether a path from a node of g holds the run, where a message may
// overtake those of other roles.
func allows(g *theory.Type, node int, run []theory.Step, tried map[[2]int]bool) bool {
	n := &g.Nodes[node]
	if len(run) == 0 {
		return true
	}
	i := slices.IndexFunc(run, func(s theory.Step) bool { return n.Involves(s.From) || n.Involves(s.To) })
	if i >= 0 {
		b := n.Branch(run[i].Label)
		return n.From == run[i].From && n.To == run[i].To && b != nil && b.SamePayload(run[i].Message) &&
			allows(g, b.Next, slices.Delete(slices.Clone(run), i, i+1), tried)
	}
	key := [2]int{node, len(run)}
	if tried[key] {
		return false
	}
	tried[key] = true
	defer delete(tried, key)
	return slices.ContainsFunc(n.Branches, func(b theory.Branch) bool { return allows(g, b.Next, run, tried) })
}

func TestPrintingAndParsingKeepAProjection(t *testing.T) {
	forSeeds(t, 500, func(seed uint64, show func(func() string)) {
		if c := projected(t, randomProtocol(seed, show), theory.CF); c != nil {
			sameTypes(t, context(randtype.ContextText(c)), c)
		}
	})
}

func TestBalancedAgreesWithItsDefinition(t *testing.T) {
	seen := tally{}
	forSeeds(t, 2000, func(seed uint64, show func(func() string)) {
		p := randomProtocol(seed, show)
		g := p.Type
		var avoidable []string
		for _, r := range p.Roles {
			unavoidable := make([]bool, len(g.Nodes))
			for range g.Nodes {
				for i, n := range g.Nodes {
					unavoidable[i] = n.Involves(r.Name) ||
						!n.IsEnd() && !slices.ContainsFunc(n.Branches, func(b theory.Branch) bool { return !unavoidable[b.Next] })
				}
			}
			if slices.ContainsFunc(reachable(g, 0), func(n int) bool { return unavoidable[n] != occurs(g, n, r.Name) }) {
				avoidable = append(avoidable, r.Name)
			}
		}
		faults := theory.Balanced(p)
		if len(faults) != len(avoidable) {
			t.Fatalf("want witnesses for %v, got:\n%v", avoidable, faults)
		}
		seen.count("balanced", faults == nil)
		for i, d := range faults {
			role := avoidable[i]
			head := follow(t, g, 0, d.Run)
			seen.count("starved", d.Loop != nil)
			seen.count("dropped", d.Loop == nil)
			if d.Loop == nil {
				if _, err := theory.ProjectRole(p, role, theory.CF, 0); err == nil || occurs(g, head, role) {
					t.Fatalf("%s is not dropped:\n%v", role, d)
				}
			} else if follow(t, g, head, d.Loop) != head || !occurs(g, head, role) ||
				slices.ContainsFunc(d.Loop, func(s theory.Step) bool { return s.From == role || s.To == role }) {
				t.Fatalf("the loop does not starve %s:\n%v", role, d)
			}
		}
	})
	seen.atLeast(t, 100)
}

// follow returns the node that a path leads to from a node of t.
func follow(tb testing.TB, t *theory.Type, node int, path []theory.Step) int {
	tb.Helper()
	for _, step := range path {
		n := &t.Nodes[node]
		b := n.Branch(step.Label)
		if b == nil || n.From != step.From || n.To != step.To {
			tb.Fatalf("%v is not a path of the type", path)
		}
		node = b.Next
	}
	return node
}

// from returns t as it behaves from one of its nodes.
func from(t *theory.Type, node int) *theory.Type {
	moved := &theory.Type{Nodes: append([]theory.Node{t.Nodes[node]}, t.Nodes...)}
	for i, n := range moved.Nodes {
		moved.Nodes[i].Branches = slices.Clone(n.Branches)
		for j := range n.Branches {
			moved.Nodes[i].Branches[j].Next++
		}
	}
	return moved
}

func TestMinimizeIsMinimal(t *testing.T) {
	seen := tally{}
	forSeeds(t, 1000, func(seed uint64, show func(func() string)) {
		// With two roles, many nodes look alike and only what follows parts them.
		p := randtype.Protocol(seed, randtype.Options{Roles: 2, Size: 24, Sharing: true})
		show(func() string { return randtype.ProtocolText(p) })
		small := theory.Minimize(p.Type)
		seen.count("smaller", len(small.Nodes) < len(p.Type.Nodes))
		if !theory.Equal(small, p.Type) || !reflect.DeepEqual(theory.Minimize(small), small) {
			t.Fatal("the type changed")
		}
		var suffixes []*theory.Type
		for i := range small.Nodes {
			suffix := from(small, i)
			if slices.ContainsFunc(suffixes, func(other *theory.Type) bool { return theory.Equal(suffix, other) }) {
				t.Fatalf("node %d repeats another", i)
			}
			suffixes = append(suffixes, suffix)
		}
	})
	seen.atLeast(t, 300)
}

// subtypeDepth returns the least depth at which the rules of subtyping fail for the
// two types, or -1.
func subtypeDepth(role string, sub, super *theory.Type) int {
	level := map[[2]int]bool{{0, 0}: true}
	for depth := range len(sub.Nodes) * len(super.Nodes) {
		next := map[[2]int]bool{}
		for pair := range level {
			x, y := sub.Nodes[pair[0]], super.Nodes[pair[1]]
			if x.From != y.From || x.To != y.To {
				return depth
			}
			required := y.Branches
			if x.From == role {
				required = x.Branches
			}
			for _, b := range required {
				p, q := x.Branch(b.Label), y.Branch(b.Label)
				if p == nil || q == nil || !p.SamePayload(q.Message) {
					return depth
				}
				next[[2]int{p.Next, q.Next}] = true
			}
		}
		level = next
	}
	return -1
}

func TestSubtyping(t *testing.T) {
	seen := tally{}
	forSeeds(t, 1000, func(seed uint64, show func(func() string)) {
		c := randomContext(seed, show)
		changed := randtype.Mutate(seed, c)
		show(func() string { return randtype.ContextText(changed) + randtype.ContextText(c) })
		for i, r := range c.Roles {
			sub, super := changed.Types[i], c.Types[i]
			d, depth := theory.Subtype(r.Name, sub, super), subtypeDepth(r.Name, sub, super)
			if (d == nil) != (depth < 0) || d != nil && len(d.Run) != depth {
				t.Fatalf("want a difference at depth %d, got %v", depth, d)
			}
			if d != nil {
				follow(t, sub, 0, d.Run)
				follow(t, super, 0, d.Run)
			}
			equal := theory.Equal(sub, super)
			if equal != (d == nil && theory.Subtype(r.Name, super, sub) == nil) {
				t.Fatalf("for %s, Equal is not subtyping both ways", r.Name)
			}
			seen.count("a proper subtype", d == nil && !equal)
			seen.count("no subtype", d != nil)
		}
		// Subtypes of a live context are live, and add no trace.
		if theory.Conforms(changed, c) == nil && verified(t, c).Live {
			if !verified(t, changed).Live || included(t, changed, c) != nil {
				t.Fatal("subtyping lost liveness or added a trace")
			}
		}
	})
	seen.atLeast(t, 50)
}

func TestTheCheckOnSynthesisRefusesAWrongProtocol(t *testing.T) {
	seen := tally{}
	forSeeds(t, 500, func(seed uint64, show func(func() string)) {
		c := randomContext(seed, show)
		p, err := theory.Synthesize(c, 0)
		if err != nil {
			return
		}
		changed, spec := randtype.Mutate(seed, c), projected(t, p, theory.CF)
		want := theory.Conforms(changed, spec) == nil && included(t, spec, changed) == nil
		seen.count("right", want)
		seen.count("wrong", !want)
		if theory.Realises(changed, p) != want {
			t.Fatalf("want %v for:\n%s", want, randtype.ContextText(changed))
		}
	})
	seen.atLeast(t, 20)
}
