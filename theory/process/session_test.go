package process_test

import (
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/process"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

func definition(t testing.TB, src string) *syntax.Definition {
	t.Helper()
	file, err := syntax.Parse("test.mpst", []byte(src))
	if err != nil {
		t.Fatal(err)
	}
	defs, err := syntax.Resolve(file)
	if err != nil {
		t.Fatal(err)
	}
	return defs[0]
}

// must turns the unexpected error of a step into a failure with a stack.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func trace(s *process.Session, seed uint64, steps int) (events []process.Event, err error) {
	err = s.Run(seed, steps, func(e process.Event) { events = append(events, e) })
	return events, err
}

func TestMonteCarloTypes(t *testing.T) {
	s, _ := mustLoad(t, readFile("testdata/monte-carlo-session.mpst"))
	inferred := must(s.Infer(0))
	want := definition(t, readFile("../../testdata/corpus/monte-carlo-context.mpst")).Context
	for i, r := range want.Roles {
		if !theory.Equal(inferred.Type(r.Name), want.Types[i]) {
			t.Errorf("the type of %s is not the paper's", r.Name)
		}
	}
	protocol := definition(t, readFile("../../testdata/corpus/monte-carlo.mpst")).Protocol
	if !theory.Equal(must(theory.Synthesize(inferred, 0)).Type, protocol.Type) {
		t.Error("the synthesised protocol is not the paper's")
	}
	if err := s.Check(must(theory.Project(protocol, theory.CF, 0)), 0); err != nil {
		t.Error(err)
	}
}

func TestMonteCarloEstimatesPi(t *testing.T) {
	s, _ := mustLoad(t, readFile("testdata/monte-carlo-session.mpst"))
	var sum, count float64
	for seed := range uint64(2000) {
		events := must(trace(s, seed, 0))
		if again := must(trace(s, seed, 0)); !slices.Equal(events, again) {
			t.Fatalf("seed %d gives two runs", seed)
		}
		for _, e := range events {
			if e.To == "r" {
				sum, count = sum+must(strconv.ParseFloat(e.Value, 64)), count+1
			}
		}
	}
	if mean := sum / count; math.Abs(mean-math.Pi) > 0.03 {
		t.Errorf("the mean of %v values is %v", count, mean)
	}
}

// sequence has n messages, and passes one float through them all.
func sequence(n int) string {
	return "session S { a = b ! [7 / 2]; " + strings.Repeat("b ? [x]; b ! [x]; ", n/2-1) + "b ? [x float]\n" +
		"b = " + strings.Repeat("a ? [x]; a ! [x]; ", n/2) + "}"
}

func TestLongSequence(t *testing.T) {
	const n = 100_000
	defer debug.SetMaxStack(debug.SetMaxStack(1 << 20)) // too small for a frame for each message
	s, _ := mustLoad(t, sequence(n))
	if events := must(trace(s, 1, 0)); len(events) != n || events[n-1].Value != "3.5" {
		t.Errorf("got %d messages, the last being %v", len(events), events[len(events)-1])
	}
	c := must(s.Infer(0))
	if got := len(c.Types[0].Nodes); got != n+1 {
		t.Errorf("the type has %d nodes", got)
	}
	if err := s.Check(c, 0); err != nil {
		t.Error(err)
	}
}

func TestIndependentPairsCostTheirSum(t *testing.T) {
	const pairs = 40
	var boss, others strings.Builder
	for i := range pairs {
		fmt.Fprintf(&boss, "p%d ! [1]; ", i)
		fmt.Fprintf(&others, "p%[1]d = boss ? [x]; rec X. if rand() < 0.5 then q%[1]d ! L; q%[1]d ! [x]; X else q%[1]d ! R; q%[1]d ! [true]; X\n", i)
		fmt.Fprintf(&others, "q%[1]d = rec X. p%[1]d ? { L: p%[1]d ? [y uint]; X, R: p%[1]d ? [y]; X }\n", i)
	}
	s, _ := mustLoad(t, "session S { boss = "+boss.String()+"\n"+others.String()+"}")
	for _, n := range must(s.Infer(20_000)).Type("boss").Nodes {
		if !n.IsEnd() && n.Branches[0].String() != "[uint]" {
			t.Errorf("boss sends %s to %s", n.Branches[0], n.To)
		}
	}
}

// gather has n workers that choose by themselves before they all report to m.
// The last one's second branch reports the expression last.
func gather(n int, last string) string {
	var scatter, collect, others strings.Builder
	for i := range n {
		report := "2"
		if i == n-1 {
			report = last
		}
		fmt.Fprintf(&scatter, "w%d ! Go; ", i)
		fmt.Fprintf(&collect, "w%d ? [x float]; ", i)
		fmt.Fprintf(&others, "w%[1]d = m ? Go; if rand() < 0.5 then v%[1]d ! L; m ! [1] else v%[1]d ! R; m ! [%[2]s]\n", i, report)
		fmt.Fprintf(&others, "v%[1]d = w%[1]d ? { L: end, R: end }\n", i)
	}
	return "session S { m = " + scatter.String() + collect.String() + "end\n" + others.String() + "}"
}

func TestBranchesThatRejoinCostTheirSum(t *testing.T) {
	s, _ := mustLoad(t, gather(40, "2"))
	if v := must(theory.Verify(must(s.Infer(200_000)), 0)); !v.Live {
		t.Error(v.Witnesses)
	}
	s, _ = mustLoad(t, gather(40, "true"))
	if _, err := s.Infer(200_000); !isVerdict(err) || !strings.Contains(err.Error(), "w39 sends [true] to m, which needs another sort") {
		t.Errorf("got %v, want the clash of the last worker", err)
	}
}

// primeLoops joins loops whose common period is over 200 million messages.
func primeLoops() string {
	src := "session S { a = "
	for _, period := range []int{2, 3, 5, 7, 11, 13, 17, 19, 23} {
		src += "if rand() < 0.5 then rec X. " + strings.Repeat("b ! [1]; ", period) + "X else "
	}
	return src + "rec X. b ! [1]; X\n b = rec X. a ? [x]; X }"
}

func TestOnlyInferenceJoinsReachedBranches(t *testing.T) {
	s, _ := mustLoad(t, primeLoops())
	_, err := s.Infer(1000)
	if _, ok := errors.AsType[*theory.LimitError](err); !ok {
		t.Errorf("got %v, want a LimitError", err)
	}
	p := definition(t, "protocol P = rec X. a -> b [int]; X").Protocol
	if err := s.Check(must(theory.Project(p, theory.CF, 0)), 1000); err != nil {
		t.Error(err)
	}
}

func BenchmarkSequence(b *testing.B) {
	s, _ := mustLoad(b, sequence(100_000))
	c := must(s.Infer(0))
	for _, task := range []struct {
		name string
		do   func() error
	}{
		{"Run", func() error { return s.Run(1, 0, nil) }},
		{"Infer", func() error { _, err := s.Infer(0); return err }},
		{"Check", func() error { return s.Check(c, 0) }},
	} {
		b.Run(task.name, func(b *testing.B) {
			for b.Loop() {
				if err := task.do(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func TestManyFaultsAreCutShort(t *testing.T) {
	var unbound, stuck strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&unbound, "r%d = p ! [x]\n", i)
		fmt.Fprintf(&stuck, "r%d = p ! Hi\n", i)
	}
	_, _, compiled := load("test.mpst", "session S {"+unbound.String()+"}")
	s, _ := mustLoad(t, "session S {"+stuck.String()+"}")
	for want, err := range map[string]error{"there may be more faults": compiled, "and 980 more": s.Run(1, 0, nil)} {
		if text := fmt.Sprint(err); !strings.Contains(text, want) || strings.Count(text, "\n") > 50 {
			t.Errorf("want a short error with %q, got:\n%s", want, text)
		}
	}
}

func TestNewNeedsNoResolve(t *testing.T) {
	file := must(syntax.Parse("test.mpst", []byte("session S : P { a = rec X. if true then X else end }")))
	if _, err := process.New(file.Decls[0]); !isVerdict(err) || !strings.Contains(err.Error(), "unguarded recursion") {
		t.Errorf("got %v, want unguarded recursion", err)
	}
}
