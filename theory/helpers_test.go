package theory_test

import (
	"errors"
	"flag"
	"os"
	"testing"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

var projections = []theory.Projection{theory.CF, theory.CP, theory.IF, theory.IP}

func readFile(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func corpus(t testing.TB, name string) *syntax.Definition {
	t.Helper()
	return read(name, readFile(t, "../testdata/corpus/"+name))[0]
}

// projected returns the projection of p, or nil if it has none.
func projected(t testing.TB, p *theory.Protocol, how theory.Projection) *theory.Context {
	t.Helper()
	c, err := theory.Project(p, how, 0)
	if _, negative := errors.AsType[theory.Diagnostics](err); err != nil && !negative {
		t.Fatal(err)
	}
	return c
}

func verified(t testing.TB, c *theory.Context) *theory.Verdicts {
	t.Helper()
	v, err := theory.Verify(c, 0)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func synthesized(t testing.TB, c *theory.Context) *theory.Protocol {
	t.Helper()
	p, err := theory.Synthesize(c, 0)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func included(t testing.TB, a, b *theory.Context) *theory.Diagnostic {
	t.Helper()
	d, err := theory.Included(a, b, 0)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func sameTraces(t testing.TB, a, b *theory.Context) {
	t.Helper()
	for _, d := range []*theory.Diagnostic{included(t, a, b), included(t, b, a)} {
		if d != nil {
			t.Fatalf("the traces differ: %v", d)
		}
	}
}

func sameTypes(t testing.TB, got, want *theory.Context) {
	t.Helper()
	if len(got.Roles) != len(want.Roles) {
		t.Fatalf("got the roles %v, want %v", got.Roles, want.Roles)
	}
	for i, r := range want.Roles {
		if !theory.Equal(got.Type(r.Name), want.Types[i]) {
			t.Fatalf("the types of %s differ", r.Name)
		}
	}
}

// verdicts is theory.Verdicts without the witnesses, and so comparable.
type verdicts struct{ Safe, DeadlockFree, Live, WeaklyLive bool }

func bare(v *theory.Verdicts) verdicts { return verdicts{v.Safe, v.DeadlockFree, v.Live, v.WeaklyLive} }

var rounds = flag.Uint64("rounds", 1, "how many times the usual number of seeds each property test tries")

// forSeeds calls check with each seed below n. When it fails, the test log has
// the seed and whatever check last passed to show.
func forSeeds(t *testing.T, n uint64, check func(seed uint64, show func(func() string))) {
	t.Helper()
	t.Parallel()
	n *= *rounds
	var seed uint64
	input := func() string { return "" }
	defer func() {
		if seed < n {
			t.Logf("seed %d:\n%s", seed, input())
		}
	}()
	for ; seed < n; seed++ {
		check(seed, func(f func() string) { input = f })
		if t.Failed() {
			t.FailNow()
		}
	}
}

// A tally counts the kinds of case that a property test met, so that the test
// fails if the generator stops producing one.
type tally map[string]int

func (ta tally) count(kind string, happened bool) {
	ta[kind] += 0
	if happened {
		ta[kind]++
	}
}

func (ta tally) atLeast(t *testing.T, n int) {
	t.Helper()
	t.Log(map[string]int(ta))
	for kind, count := range ta {
		if count < n {
			t.Errorf("only %d cases were %s, want at least %d", count, kind, n)
		}
	}
}
