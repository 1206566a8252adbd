package version_test

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/internal/model/version"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

func parse(t *testing.T, src string) *theory.Protocol {
	t.Helper()
	f, err := syntax.Parse("p.mpst", []byte(src))
	if err != nil {
		t.Fatal(err)
	}
	defs, err := syntax.Resolve(f)
	if err != nil {
		t.Fatal(err)
	}
	return defs[0].Protocol
}

// project returns the local types of p, or nil if check would refuse p.
func project(p *theory.Protocol) *theory.Context {
	c, err := theory.Project(p, theory.CF, 0)
	if err != nil || theory.Balanced(p) != nil || theory.CheckFamilies(c) != nil {
		return nil
	}
	return c
}

func TestMatchFields(t *testing.T) {
	for _, c := range []struct{ a, b, want string }{
		{"from, to string", "to, from string", "[1 0] true"},
		{"from, to string", "source, target string", "[0 1] true"},
		{"from, to string", "to, target string", "[-1 0] true"},
		{"n int", "note string, n int", "[1] true"},
		{"n int, note string", "n int", "[0 -1] true"},
		{"n int, note string", "n int, text string, urgent bool", "[0 -1] true"},
		{"int", "n int, note string", "[0] true"},
		{"int, string", "int", "[0 -1] true"},
		{"_ int, n int", "n int, _ int", "[-1 0] true"},
		{"int", "string, int", "[] false"},
		{"n int", "n int64", "[] false"},
	} {
		message := func(fields string) *theory.Message {
			return parse(t, "a -> b: M("+fields+")").Type.Nodes[0].Branches[0].Message
		}
		if got := fmt.Sprint(version.MatchFields(message(c.a), message(c.b))); got != c.want {
			t.Errorf("(%s) to (%s): got %s, want %s", c.a, c.b, got, c.want)
		}
	}
}

// rollout returns the order from old to next, or why there is none and the steps that have one.
func rollout(old, next *theory.Protocol) string {
	order, err := version.Deploy(project(old), project(next))
	if err == nil {
		return order.String()
	}
	parts := []string{err.Error()}
	if plan := version.Steps(old, next, project); plan != nil {
		for _, s := range plan.Steps {
			parts = append(parts, fmt.Sprintf("+%v -%v %v", s.Added, s.Removed, s.Order))
		}
	}
	return strings.Join(parts, " | ")
}

func TestRollout(t *testing.T) {
	const instant = "a and b would have to be replaced at the same instant"
	for _, c := range []struct{ old, next, want string }{
		{"a -> b: X", "a -> b { X: end, Y: end }", "b first, then a"},
		{"a -> b { X: end, Y: end }", "a -> b: X", "a first, then b"},
		{"a -> b: X(n int)", "a -> b: X(note string, n int)", "in any order"},
		{"a -> b: X; b -> c: Z", "a -> b { X: b -> c: Z, Y: b -> c: Z }", "b first, then a; c at any time"},
		{"a -> b: X; c -> b: X", "a -> b { X: K, Y: K } where K = c -> b { X: end, Y: end }", "b first, then a and c"},
		{"a -> b: X; b -> c: X", "a -> b { X: K, Y: K } where K = b -> c { X: end, Y: end }", "c first, then b, then a"},

		{"a -> b: X", "a -> b: Y", instant + " | +[a -> b: Y] -[] b first, then a | +[] -[a -> b: X] a first, then b"},
		{"a -> b: X(n int)", "a -> b: X(n string)",
			instant + " | +[a -> b: X2(string)] -[] b first, then a | +[] -[a -> b: X(int)] a first, then b"},
		{"rec L. a -> b { X: L, Z: end }", "rec L. a -> b { X: b -> a: Ack; L, Z: end }",
			instant + " | +[a -> b: X2] -[] b first, then a | +[] -[a -> b: X] a first, then b"},
		{"a -> b: X; b -> a: X", "a -> b { X: K, Y: K } where K = b -> a { X: end, Y: end }",
			instant + " | +[a -> b: Y] -[] b first, then a | +[b -> a: Y] -[] a first, then b"},

		{"a -> b: X", "protocol P(a, b) = b -> a: X", instant},
		{"a -> b [int]", "a -> b [string]", instant},
		{"a -> b: X", "a -> b: X; b -> c: Y", "c is a role in only one of the two versions"},
		{"protocol P(a, b?) = a -> b: X", "a -> b: X", "b is optional in only one of the two versions"},
		{"a -> b: X", "a -> b { X: end, if lost: end }", "a may be lost in only one of the two versions"},
		{"protocol P(a, b?) = a -> b: X", "protocol P(a, b?) = b -> a: X", "b is started by its first message in only one of the two versions"},
		{"protocol P(a, b, c?) = a -> b: X; b -> c: X", "protocol P(a, b, c?) = a -> b { X: b -> c: X, Y: b -> c: Y; c -> a: Z }",
			"a talks to c in only one of the two versions"},
		{"a -> b: X; b -> c: X", "a -> b { X: b -> c: X, Y: b -> c: Y; c -> a: Z }", "b and c first, then a"},
		{"protocol P(a, w[]) = each w { a -> w: X; w -> a: Y }", "protocol P(a, w[]) = each w { a -> w: X; w -> a { Y: end, Z: end } }", "a first, then w"},
		{"protocol P(a, w[]) = each w { a -> w: X }", "protocol P(a, w[]) = each w { a -> w: Y }",
			"a and w would have to be replaced at the same instant | +[a -> w: Y] -[] w first, then a | +[] -[a -> w: X] a first, then w"},
		{"protocol P(a, b[]) = a -> b: X", "a -> b: X", "b is a family in only one of the two versions"},
	} {
		if got := rollout(parse(t, c.old), parse(t, c.next)); got != c.want {
			t.Errorf("%s\nto %s\ngot  %s\nwant %s", c.old, c.next, got, c.want)
		}
	}
}

func TestManualHasTheRightOrders(t *testing.T) {
	page, err := os.ReadFile("../../../docs/changing.md")
	rows := regexp.MustCompile("(?m)^\\| (.+) \\| `(.+)` \\| `(.+)` \\| (.+) \\|$").FindAllStringSubmatch(string(page), -1)
	if len(rows) == 0 {
		t.Fatal("found no table of changes: ", err)
	}
	for _, row := range rows {
		old, next := parse(t, row[2]), parse(t, row[3])
		got := "side by side"
		if order, err := version.Deploy(project(old), project(next)); err == nil {
			got = order.String()
		} else if plan := version.Steps(old, next, project); plan != nil {
			got = fmt.Sprintf("in %d steps", len(plan.Steps))
		}
		if got != row[4] {
			t.Errorf("%s: got %q, and the manual says %q", row[1], got, row[4])
		}
	}
}
