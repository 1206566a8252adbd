package judge_test

import (
	"errors"
	"testing"

	"github.com/mpstgen/mpstgen/internal/test/judge"
	"github.com/mpstgen/mpstgen/internal/test/randtype"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

func read(t *testing.T, text string) *syntax.Definition {
	t.Helper()
	file, err := syntax.Parse("test.mpst", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	definitions, err := syntax.Resolve(file)
	if err != nil {
		t.Fatal(err)
	}
	return definitions[0]
}

func violated(t *testing.T, err error) judge.Property {
	t.Helper()
	if fault, ok := errors.AsType[*judge.Fault](err); ok {
		return fault.Property
	} else if err != nil {
		t.Fatal(err)
	}
	return ""
}

func TestCheck(t *testing.T) {
	for name, test := range map[string]struct {
		roles string
		want  judge.Property
	}{
		"a request":    {"a = b ! X; b ? Y; end  b = a ? X; a ! Y; end", ""},
		"a mismatch":   {"a = b ! {X: end, Y: end}  b = a ? X; end", judge.Safety},
		"both send":    {"a = b ! X; b ? Y; end  b = a ! Y; a ? X; end", judge.DeadlockFreedom},
		"starved":      {"a = rec t. b ! X; t  b = rec t. a ? X; t  c = a ? Y; end", judge.Liveness},
		"two loops":    {"a = rec t. b ! X; t  b = rec t. a ? X; t  c = rec t. d ! X; t  d = rec t. c ? X; t", ""},
		"left waiting": {"a = rec t. b ! X; t  b = rec t. a ? X; t  c? = a ? Y; end", ""},

		"a race":                   {"a = c ! X; end  b = c ! Y; end  c = choice { a ? X; b ? Y; end, b ? Y; a ? X; end }", judge.RaceFreedom},
		"a race only with buffers": {"a = c ! X; b ! Go; end  b = a ? Go; c ! Y; end  c = choice { a ? X; b ? Y; end, b ? Y; end }", judge.RaceFreedom},
		"a sender commits":         {"a = choice { b ! X; end, c ! X; end }  b = a ? X; end  c = end", judge.DeadlockFreedom},

		"closed":          {"a = choice { b ! X; end, c ! X; end }  b? = choice { a ? X; end, end }  c? = choice { a ? X; end, end }", ""},
		"a closing cycle": {"a? = choice { b ? X; end, end }  b? = choice { a ? X; end, end }", judge.DeadlockFreedom},

		"members choose in each": {"h = each w { w ? {X: end, Y: end} }; end  w[] = h ! {X: end, Y: end}", ""},
		"members disagree":       {"h = w ? {X: end, Y: end}  w[] = h ! {X: end, Y: end}", judge.Safety},
		"a member waits for another's loop": {
			"h = each w { rec t. w ! {More: t, Stop: end} }; w ! Bye; end  w[] = rec t. h ? {More: t, Stop: h ? Bye; end}", judge.Liveness,
		},

		"a loss is passed on":   {"a = b ! X; end  b = a ? {X: c ! Ok; end, if lost: c ! No; end}  c = b ? {Ok: end, No: end}", ""},
		"a loss strands c":      {"a = b ! X; end  b = a ? {X: c ! Ok; end, if lost: end}  c = b ? Ok; end", judge.DeadlockFreedom},
		"nothing forces a loss": {"a = end  b = a ? {if lost: end}", judge.DeadlockFreedom},
		// If b gives up at once, a can still tell c, which then hears from two senders.
		"a role runs on after it is given up": {
			"a = d ! Go; b ! X; end  b = a ? {X: end, if lost: c ! No; end}  d = a ? Go; c ! Go; end  " +
				"c? = choice { d ? Go; choice { b ? No; end, end }, b ? No; end }", judge.RaceFreedom,
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := read(t, "context C { "+test.roles+" }").Context
			err := judge.Everywhere(c, func(o judge.Options) error { return judge.Check(c, o) })
			if got := violated(t, err); got != test.want {
				t.Errorf("got %v, want %q", err, test.want)
			}
		})
	}
}

func TestImplements(t *testing.T) {
	const choice = "a -> b { X: b -> c: M; c -> a: P; end, Y: b -> c: M; c -> a: Q; end }"
	for name, test := range map[string]struct {
		protocol, roles string
		want            judge.Property
	}{
		"the same":         {"a -> b { X: end, Y: end }", "a = b ! {X: end, Y: end}  b = a ? {X: end, Y: end}", ""},
		"a branch is gone": {"a -> b { X: end, Y: end }", "a = b ! X; end  b = a ? {X: end, Y: end}", judge.Completeness},
		"c guesses": {choice, "a = b ! {X: c ? {P: end, Q: end}, Y: c ? {P: end, Q: end}}  b = a ? {X: c ! M; end, Y: c ! M; end}  " +
			"c = b ? M; a ! {P: end, Q: end}", judge.Fidelity},
	} {
		t.Run(name, func(t *testing.T) {
			p, c := read(t, test.protocol).Protocol, read(t, "context C { "+test.roles+" }").Context
			if err := judge.Implements(c, p, judge.Options{}); violated(t, err) != test.want {
				t.Errorf("got %v, want %q", err, test.want)
			}
		})
	}
}

// On the paper's forms and with no window, the judge means by live what the paper does.
func TestAgreesWithThePaper(t *testing.T) {
	verdicts := map[bool]int{}
	for seed := range uint64(300) {
		c := randtype.Context(seed, randtype.Options{})
		v, err := theory.Verify(c, 0)
		if err != nil {
			t.Fatal(err)
		}
		verdicts[v.Live]++
		if err := judge.Check(c, judge.Options{}); (violated(t, err) == "") != v.Live {
			t.Fatalf("the checker says live = %v, and the judge %v:\n%s", v.Live, err, randtype.ContextText(c))
		}
	}
	if verdicts[true] < 30 || verdicts[false] < 30 {
		t.Errorf("too few of one verdict: %v", verdicts)
	}
}
