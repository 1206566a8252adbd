package theory_test

import (
	"errors"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/internal/test/randtype"
	"github.com/mpstgen/mpstgen/theory"
)

func TestCFSubsumesTheOtherProjections(t *testing.T) {
	seen := tally{}
	forSeeds(t, 1000, func(seed uint64, show func(func() string)) {
		p := randomProtocol(seed, show)
		full := projected(t, p, theory.CF)
		if !reflect.DeepEqual(projected(t, p, theory.CF), full) {
			t.Fatal("two projections of one protocol differ")
		}
		accepts := map[theory.Projection]bool{}
		for _, how := range projections[1:] {
			c, err := theory.Project(p, how, 0)
			accepts[how] = err == nil
			seen.count("accepted by "+how.String(), err == nil)
			seen.count("accepted by cf and not "+how.String(), err != nil && full != nil)
			if err == nil {
				sameTypes(t, c, full)
			} else if full != nil && !strings.Contains(err.Error(), "cf, can merge") {
				t.Fatalf("%s does not say that cf succeeds:\n%v", how, err)
			}
		}
		if accepts[theory.IP] && !(accepts[theory.IF] && accepts[theory.CP]) {
			t.Fatalf("ip accepts more than if or cp: %v", accepts)
		}
	})
	seen.atLeast(t, 30)
}

// A term is a local type as the inductive projections build it.
type term struct {
	node     *theory.Node // of a send or a receive
	branches map[string]term
	messages map[string]*theory.Message
	body     *term // of a rec
	variable int   // the number of recs around the one that binds it, plus one
}

// inductive is the textbook projection of the tree at a node of g, inside the recs
// at the nodes of bound.
func inductive(g *theory.Type, node int, role string, plain bool, bound []int) (result term, ok bool) {
	n := &g.Nodes[node]
	if i := slices.Index(bound, node); i >= 0 {
		return term{variable: i + 1}, true
	}
	if !occurs(g, node, role) {
		return term{}, true
	}
	if len(n.Names) > 0 {
		bound = append(slices.Clip(bound), node)
		defer func() { result = term{body: new(result)} }()
	}
	result = term{node: n, branches: map[string]term{}, messages: map[string]*theory.Message{}}
	for i, b := range n.Branches {
		next, ok := inductive(g, b.Next, role, plain, bound)
		switch {
		case n.Involves(role):
			result.branches[b.Label], result.messages[b.Label] = next, b.Message
		case i == 0:
			result = next
		case ok:
			result, ok = mergeTerms(result, next, role, plain)
		}
		if !ok {
			return term{}, false
		}
	}
	return result, true
}

func mergeTerms(a, b term, role string, plain bool) (term, bool) {
	if a.body != nil && b.body != nil {
		body, ok := mergeTerms(*a.body, *b.body, role, plain)
		return term{body: &body}, ok
	}
	if a.node == nil || b.node == nil {
		return a, a.node == b.node && a.body == b.body && a.variable == b.variable
	}
	merged := term{node: a.node, branches: maps.Clone(a.branches), messages: maps.Clone(a.messages)}
	for label, next := range b.branches {
		if mine, shared := a.branches[label]; shared {
			var ok bool
			if next, ok = mergeTerms(mine, next, role, plain); !ok || !a.messages[label].SamePayload(b.messages[label]) {
				return term{}, false
			}
		}
		merged.branches[label], merged.messages[label] = next, b.messages[label]
	}
	sameLabels := len(merged.branches) == len(a.branches) && len(a.branches) == len(b.branches)
	mayUnite := !plain && a.node.To == role && merged.messages[""] == nil
	return merged, a.node.From == b.node.From && a.node.To == b.node.To && (sameLabels || mayUnite)
}

// add appends tm to t, inside the recs that start at the nodes of bound, and returns its node.
func (tm term) add(t *theory.Type, bound []int) int {
	at := len(t.Nodes)
	switch {
	case tm.variable > 0:
		return bound[tm.variable-1]
	case tm.body != nil:
		return tm.body.add(t, append(slices.Clip(bound), at))
	}
	t.Nodes = append(t.Nodes, theory.Node{})
	for label, next := range tm.branches {
		b := theory.Branch{Message: tm.messages[label], Next: next.add(t, bound)}
		t.Nodes[at] = theory.Node{From: tm.node.From, To: tm.node.To, Branches: append(t.Nodes[at].Branches, b)}
	}
	return at
}

func TestInductiveProjectionsAgreeWithTheTextbook(t *testing.T) {
	forSeeds(t, 2000, func(seed uint64, show func(func() string)) {
		p := randtype.Protocol(seed, randtype.Options{Size: 4 + int(seed%9)})
		show(func() string { return randtype.ProtocolText(p) })
		for _, r := range p.Roles {
			for _, how := range []theory.Projection{theory.IP, theory.IF} {
				got, err := theory.ProjectRole(p, r.Name, how, 0)
				tm, ok := inductive(p.Type, 0, r.Name, how == theory.IP, nil)
				if ok != (err == nil) {
					t.Fatalf("want %s onto %s to be %v, got %v", how, r.Name, ok, err)
				}
				if !ok {
					continue
				}
				// A full merge of two recs also accepts mixtures of their rounds, which never come.
				want := new(theory.Type)
				tm.add(want, nil)
				if theory.Subtype(r.Name, want, got) != nil || how == theory.IP && !theory.Equal(want, got) {
					t.Fatalf("%s onto %s is not the textbook's type", how, r.Name)
				}
			}
		}
	})
}

// A plain merge succeeds when a role does the same in all branches of each choice
// that it does not see.
func TestPlainMergeNeedsEqualBranches(t *testing.T) {
	forSeeds(t, 1000, func(seed uint64, show func(func() string)) {
		p := randomProtocol(seed, show)
		for _, r := range p.Roles {
			after := func(node int) *theory.Type {
				local, _ := theory.ProjectRole(&theory.Protocol{Roles: p.Roles, Type: from(p.Type, node)}, r.Name, theory.CF, 0)
				return local
			}
			want := after(0) != nil && !slices.ContainsFunc(p.Type.Nodes, func(n theory.Node) bool {
				return !n.Involves(r.Name) && slices.ContainsFunc(n.Branches, func(b theory.Branch) bool {
					return !theory.Equal(after(b.Next), after(n.Branches[0].Next))
				})
			})
			if _, err := theory.ProjectRole(p, r.Name, theory.CP, 0); (err == nil) != want {
				t.Fatalf("want cp onto %s to be %v, got %v", r.Name, want, err)
			}
		}
	})
}

func TestProjectionWitnessLeadsToAnUnseenChoice(t *testing.T) {
	forSeeds(t, 1000, func(seed uint64, show func(func() string)) {
		p := randomProtocol(seed, show)
		for _, r := range p.Roles {
			_, err := theory.ProjectRole(p, r.Name, theory.CF, 0)
			if ds, failed := errors.AsType[theory.Diagnostics](err); failed && ds[0].Code != theory.CodeRace {
				at := follow(t, p.Type, 0, ds[0].Run)
				_, alone := theory.ProjectRole(&theory.Protocol{Roles: p.Roles, Type: from(p.Type, at)}, r.Name, theory.CF, 0)
				if n := p.Type.Nodes[at]; n.Pos != ds[0].Pos || n.Involves(r.Name) || len(n.Branches) < 2 || alone == nil {
					t.Fatalf("the run does not lead to the choice at fault:\n%v", err)
				}
			}
		}
	})
}

func TestProjectRoleRefusesAnUnknownRole(t *testing.T) {
	_, err := theory.ProjectRole(protocol("protocol P = a -> b: Hi"), "c", theory.CF, 0)
	if want := "p.mpst:1:10: P has no role c"; err == nil || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
}
