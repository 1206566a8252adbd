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
		{"equal roles", "m -> u: X; m -> v: X", []string{"type VStart = UStart", "type VEnd = UEnd"}},
		{"a repeated rec name", "a -> b { X: rec t. b -> a: P; t, Y: rec t. b -> a: Q; t }", []string{
			"SendX() (AT,", "SendY() (AAfterY,"}},
		{"a role named as its protocol", "protocol Auth = user -> auth: Hi", []string{"func RunAuth(", "func RunAuthRole("}},
		{"a loop with no end", "rec L. a -> b { X: L, Y: L }", []string{"func LoopBL(\n", ") (result BEnd, err error) {\n\tfor {"}},
		{"paths that spell the same", "a -> b { X: a -> b: YZ; a -> b: Q; b -> a: P, XY: a -> b: Z; a -> b: Q; b -> a: R }", []string{
			"type AXYZAfterQ struct", "type AAfterQ_"}},
		{"one label for two peers", "protocol P(a, b?, c?) = choice { a -> b: Get; b -> a: V; a -> b: W, a -> c: Get, a -> c: Put }", []string{
			"SendGetToB() (AAfterGetToB,", "SendGetToC() (AEnd,", "SendPut() (AEnd,", "next AGetToBAfterV,"}},
		{"closed only where a message leads", "protocol P(a, b, c?) = a -> b { X: a -> c: Hi; a -> b { Y: a -> c [int], N: end }, Z: end }", []string{
			"func (s CStart) RecvHi() (next CAfterHi,", "\tonValue func(CAfterHiValue) (R, error),\n\tonClosed func(CAfterHiClosed)", "CAfterHiClosed struct {\n\tNext CEnd\n"}},
		{"lost comes last", "a -> b: Hi; b -> a { if lost: a -> c: Undo, Ok: a -> c: Keep }", []string{
			"\tonOk func(AAfterHiOk) (R, error),\n\tonLost func(", "\tErr  error\n\tNext AHiAfterLost\n", "func (s AStart) Until(", "func (s AAfterHi) Until("}},
		{"a block", "protocol P(a, w[]) = a -> w: Hi(int); each w { a -> w: Job(int); w -> a: Done(n int) }; a -> w: Bye", []string{
			"s AAfterHiEach) (AAfterHiEachEnd, error)) (AHiAfterEach, error)", "SendJob(value int) (AHiEachAfterJob,", "RecvDone() (n int, next AAfterHiEachEnd,"}},
		{"a loop around a block is none inside it", "protocol P(a, w[]) = rec L. a -> w { Go: each w { w -> a { Yes: end, No: end } }; L, Stop: end }", []string{
			"onNo(m)\n\t}\n}\n\n// ALAfterGoEachEnd is", "func LoopWL["}},
		{"a member after a block", "protocol P(a, w[]) = each w { w -> a { Yes: end, No: end } }; a -> w: X; a -> w: Y", []string{
			"SendYes() (WAfterEach,", "type WAfterNo = WAfterEach", "next WEachAfterX,"}},
		{"names start afresh at a call", "subprotocol Ask(p, q) = p -> q: Q; q -> p { Ok: return Ok, No: return No }\nprotocol P = a -> b: Hi; do Ask(a, b) { Ok: a -> b: X; a -> b: Y, No: end }", []string{
			"SendHi() (AAsk,", "SendQ() (AAskAfterQ,", "func (s AAfterAskOk) SendX() (AAfterAskOkAfterX,"}},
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

func TestShortNames(t *testing.T) {
	for src, want := range map[string][]string{
		"rec L. a -> b: W; a -> b: X; a -> b: Y; b -> a { P: L, Q: end }":                                        {"SendX() (AAfterX,", "func MatchAAfterY[", "type AL struct"},
		"a -> b: Hi; a -> b { Get: b -> a: Ok; a -> b: X, Put: b -> a: Ok; a -> b: Y }":                          {"next AGetAfterOk,", "next APutAfterOk,"},
		"a -> b { Get: b -> a: Ok; a -> b: X, Put: b -> a: Ok; a -> b: X }":                                      {"func (s AAfterGet) RecvOk() (next AAfterOk,", "type AAfterPut = AAfterGet"},
		"a -> b: X; rec L. a -> b: X; a -> b { Y: L, Z: rec M. a -> b: X; a -> b: Q }":                           {"SendX() (ALAfterX,", "SendX() (AMAfterX,"},
		"a -> b: X; a -> b: X; a -> b: X; a -> b: Y":                                                             {"SendX() (AAfterX,", "SendX() (AXAfterX,", "SendX() (AXXAfterX,"},
		"protocol Http = api -> db { get_url(userId int, ids []int, idle, utf8, id2 bool): end, Identify: end }": {"func RunHTTP(", "func (s APIStart) SendGetURL(", "SendIdentify(", "\tUserID int\n\tIDs    []int\n\tIdle   bool\n\tUTF8   bool\n\tID2    bool\n"},
	} {
		ps, err := protocols(src, spec.GenOptions{ShortNames: true})
		if err != nil {
			t.Fatal(err)
		}
		code, err := gen.Generate(gen.Request{Protocols: ps, Output: "testdata/none/p.go"})
		for _, want := range want {
			if !strings.Contains(string(code), want) {
				t.Errorf("%s: missing %q; error: %v", src, want, err)
			}
		}
	}
}

func TestLabelsThatClashWithACase(t *testing.T) {
	for src, want := range map[string]string{
		"a -> b { lost: end, if lost: end }":                                       `1:10: label lost and the branch "if lost" beside it are both Lost in Go`,
		"protocol P(a, b, c?) = rec L. a -> b { X: a -> c: Closed; L, Stop: end }": "1:51: label Closed is Closed in Go, and so is the case in which no message comes",
		"protocol P(a, w[]) = each w { w -> a { Item: end, End: end } }":           "needs the Go name AStartEachEnd",
	} {
		if _, err := names(src); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", src, err)
		}
	}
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
	if t == nil {
		return nil
	}
	for _, inner := range append([]*syntax.Term{t.Body, t.Next}, t.Options...) {
		all = append(all, exchanges(inner)...)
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
	// Recv<Label>, one that leaves a cycle loses Loop<State>, one that can no
	// longer be closed loses that case, and a label with several
	// payloads is scripted in source order.
	exception := regexp.MustCompile(`\.Recv.|^Loop|Closed$|Script\.[A-Z][A-Z][a-z]+[A-Z]`)
	compared := 0
	for seed := range uint64(2500) {
		options := randtype.Options{Roles: 2 + int(seed%3), Size: 12, Sharing: seed%2 == 0}
		if seed >= 1500 {
			options.Forms = randtype.AllForms
		}
		src := randtype.ProtocolText(randtype.Valid(seed, options))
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
				break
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
	_, moves, err := gen.Outline(ps[0], "")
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
