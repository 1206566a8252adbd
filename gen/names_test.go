package gen_test

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/gen"
	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/internal/test/families"
	"github.com/mpstgen/mpstgen/internal/test/randtype"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

func TestDeclarations(t *testing.T) {
	for _, c := range []struct {
		name, src string
		want      []string
	}{
		{"paths", "a -> b: X; b -> a [int]; a -> b: Y; a -> b: Z", []string{
			"SendX() (AAfterX,", "next AXAfterB,", "SendY() (AXAfterY,", "SendZ() (AEnd,"}},
		{"where", "a -> b { X: W, Y: b -> a: Z; W } where W = b -> a { P: end, Q: end }", []string{
			"SendX() (AW,", "next AW,", "type AWP struct", "func MatchAW["}},
		{"merged states keep both names, and each its order",
			"a -> b { X: b -> a { P: end, Q: end }, Y: b -> a { Q: end, P: end } }", []string{
				"type AAfterY = AAfterX", "s AAfterX,\n\tonP ", "s AAfterY,\n\tonQ ", "return MatchAAfterX(s, onP, onQ)"}},
		{"field names keep states apart", "a -> b { X: b -> a: N(n int), Y: b -> a: N(m int) }", []string{
			"type AAfterX struct", "type AAfterY struct"}},
		{"a loop's name goes to its later rounds", "rec R. m -> w: Map; m -> r { Go: R, Stop: m -> w: Stop }", []string{
			"func (s WStart) RecvMap() (next WR,", "type WRStop struct"}},
		{"a context's own names",
			"context C { a = rec Ask. b ! { X: Ask, Y: end }  b = rec Serve. a ? { X: Serve, Y: end, Z: end } }", []string{
				"type AStart = AAsk", "type BServeY struct"}},
		{"a name in one branch leaves that of the others", "c -> a: Hi; a -> b { X: b -> c: Z, Y: rec Late. b -> c: Z }", []string{
			"type CLate struct", "type CAfterHi = CLate"}},
		{"twins", "m -> u: X; m -> v: X", []string{"type VStart = UStart", "type VEnd = UEnd"}},
		{"a repeated rec name", "a -> b { X: rec t. b -> a: P; t, Y: rec t. b -> a: Q; t }", []string{
			"SendX() (AT,", "SendY() (AAfterY,"}},
		{"a role named as its protocol", "protocol Auth = user -> auth: Hi", []string{"func RunAuth(", "func RunAuthRole("}},
		{"a loop with no end", "rec L. a -> b { X: L, Y: L }", []string{"func LoopBL(\n", ") (result BEnd, err error) {\n\tfor {"}},
		{"paths that spell the same", "a -> b { X: a -> b: YZ; a -> b: Q; b -> a: P, XY: a -> b: Z; a -> b: Q; b -> a: R }", []string{
			"type AXYZAfterQ struct", "type AAfterQ_"}},
	} {
		code := string(generate(t, c.src, "", spec.GenOptions{}))
		for _, want := range c.want {
			if !strings.Contains(code, want) {
				t.Errorf("%s: missing %q", c.name, want)
			}
		}
	}
}

func names(src string) ([]string, error) {
	ps, err := protocols(src, spec.GenOptions{})
	if err != nil {
		return nil, err
	}
	return gen.Names(ps[0])
}

func TestNamesStayShort(t *testing.T) {
	all, err := names(families.Sequence(1000))
	if longest := slices.MaxFunc(append(all, ""), func(a, b string) int { return len(a) - len(b) }); err != nil || len(longest) > 60 {
		t.Errorf("%s; error: %v", longest, err)
	}
}

func TestAliasesCountTowardsTheLimit(t *testing.T) {
	var src strings.Builder
	for i := range 520 {
		fmt.Fprintf(&src, "rec At%d. boss -> w%[1]dw: X; ", i)
	}
	for i := range 520 {
		fmt.Fprintf(&src, "boss -> w%dw: Y; ", i)
	}
	if _, err := names(src.String()); err == nil || !strings.Contains(err.Error(), "past the limit of 250000") {
		t.Errorf("got %v", err)
	}
}

// exchanges lists the labelled exchanges of a tree.
func exchanges(t *syntax.Term) (all []*syntax.Term) {
	if t.Op == syntax.OpRec {
		return exchanges(t.Body)
	}
	if t.Op == syntax.OpExchange && t.Arms[0].Label != "" {
		all = append(all, t)
	}
	for _, arm := range t.Arms {
		all = append(all, exchanges(arm.Next)...)
	}
	return all
}

func TestAddingALabelRenamesNothing(t *testing.T) {
	// The manual's exceptions: a state that now has a choice gets Recv for its
	// Recv<Label>, one that leaves a cycle loses Loop<State>, and a label with
	// several payloads is scripted in source order.
	exception := regexp.MustCompile(`\.Recv.|^Loop|Script\.[A-Z][A-Z][a-z]+[A-Z]`)
	compared := 0
	for seed := range uint64(1500) {
		src := randtype.ProtocolText(randtype.Valid(seed, randtype.Options{Roles: 2 + int(seed%3), Size: 12, Sharing: seed%2 == 0}))
		before, err := names(src)
		if err != nil {
			t.Fatalf("%v\nin:\n%s", err, src)
		}
		f, _ := syntax.Parse("p.mpst", []byte(src))
		sites := exchanges(f.Decls[0].Bodies[0].Term)
		if sites == nil {
			continue
		}
		random := rand.New(rand.NewPCG(seed, 0))
		site := sites[random.IntN(len(sites))]
		arm := &syntax.Arm{Next: new(syntax.Term)}
		if next := site.Arms[random.IntN(len(site.Arms))].Next; !strings.Contains(string(syntax.Format(&syntax.File{Decls: []*syntax.Decl{
			{Bare: true, Bodies: []*syntax.Body{{Term: next}}},
		}})), "rec ") && seed%5 > 0 {
			arm.Next = next
		}
		// Other branches name their start, or jump to a name, which may be out of scope.
		if known := regexp.MustCompile(`(?:rec|where) (\w+)`).FindAllStringSubmatch(src, -1); seed%4 == 1 {
			arm.Next = &syntax.Term{Op: syntax.OpRec, Name: syntax.Ident{Text: "Fresh"}, Body: arm.Next}
		} else if seed%4 == 2 && known != nil {
			arm.Next = &syntax.Term{Op: syntax.OpJump, Name: syntax.Ident{Text: known[random.IntN(len(known))][1]}}
		}
		arm.Label = "added"
		site.Arms = slices.Insert(site.Arms, random.IntN(len(site.Arms)+1), arm)
		edited := string(syntax.Format(f))
		after, err := names(edited)
		if err != nil {
			continue // the edit broke the protocol
		}
		compared++
		for _, name := range before {
			if _, kept := slices.BinarySearch(after, name); !kept && !exception.MatchString(name) {
				t.Errorf("seed %d: %s is gone\n%s\n%s", seed, name, src, edited)
			}
		}
	}
	if compared < 700 {
		t.Errorf("only %d edits were valid", compared)
	}
}

func TestMoves(t *testing.T) {
	ps, err := protocols("a -> b { X: b -> a { P: end, Q: end }, Y: b -> a { Q: end, P: end } }", spec.GenOptions{})
	if err != nil {
		t.Fatal(err)
	}
	moves, err := gen.Moves(ps[0])
	var got []string
	for _, m := range moves {
		if m.Role == "a" {
			got = append(got, strings.TrimSpace(fmt.Sprint(m.Step, ", ", m.State, ".", m.Method, " ", m.Case, " ", m.Match)))
		}
	}
	want := []string{
		"a -> b: X, AStart.SendX", "a -> b: Y, AStart.SendY",
		"b -> a: P, AAfterX.Recv AAfterXP MatchAAfterX", "b -> a: Q, AAfterX.Recv AAfterXQ MatchAAfterX",
		"b -> a: Q, AAfterY.Recv AAfterYQ MatchAAfterY", "b -> a: P, AAfterY.Recv AAfterYP MatchAAfterY",
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
}
