package theory_test

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/mpstgen/mpstgen/internal/test/families"
	"github.com/mpstgen/mpstgen/theory"
)

func TestCorpus(t *testing.T) {
	var expected map[string]struct {
		verdicts
		Kind        string
		Balanced    bool
		Projectable map[string]bool
		Projection  verdicts
	}
	if err := json.Unmarshal([]byte(readFile(t, "../testdata/corpus/expected.json")), &expected); err != nil {
		t.Fatal(err)
	}
	for name, want := range expected {
		t.Run(name, func(t *testing.T) {
			def := corpus(t, name)
			c := def.Context
			if p := def.Protocol; want.Kind == "protocol" {
				if faults := theory.Balanced(p); (faults == nil) != want.Balanced {
					t.Errorf("want balanced %v, got %v", want.Balanced, faults)
				}
				for _, how := range projections {
					if want, known := want.Projectable[how.String()]; known && (projected(t, p, how) != nil) != want {
						t.Errorf("want %s %v", how, want)
					}
				}
				c, want.verdicts = projected(t, p, theory.CF), want.Projection
			}
			v := verified(t, c)
			if bare(v) != want.verdicts {
				t.Fatalf("got %+v, want %+v", v, want.verdicts)
			}
			if v.Live {
				checkPrincipal(t, c, synthesized(t, c))
			}
		})
	}
}

func TestMonteCarloSynthesis(t *testing.T) {
	got := synthesized(t, corpus(t, "monte-carlo-context.mpst").Context)
	if !theory.Equal(got.Type, corpus(t, "monte-carlo.mpst").Protocol.Type) {
		t.Error("the context does not give the paper's protocol")
	}
}

// The generators must extend the paper's families, and not some others.
func TestFamilyGenerators(t *testing.T) {
	for _, family := range []struct {
		file       string
		sizes      []int
		text       func(int) string
		equivalent func(int) string // a context with the same traces
	}{
		{"ring", []int{5, 15}, families.Ring, families.RingContext},
		{"map-reduce", []int{5, 7}, families.MapReduce, families.MapReduceContext},
		{"coinductive-full", []int{2, 5}, families.CoinductiveFull, families.CoinductiveFullContext},
		{"coinductive-full-optimised", []int{3, 5}, families.CoinductiveFullContext, nil},
		{"independent-workers", []int{7, 10}, families.IndependentWorkers, nil},
		{"binary-counter", []int{2, 5}, families.BinaryCounter, nil},
	} {
		for _, n := range family.sizes {
			name := fmt.Sprintf("%s-%d.mpst", family.file, n)
			t.Run(name, func(t *testing.T) {
				want := corpus(t, name)
				if want.Context != nil {
					sameTypes(t, context(family.text(n)), want.Context)
					return
				}
				if !theory.Equal(protocol(family.text(n)).Type, want.Protocol.Type) {
					t.Error("the types differ")
				}
				sameTraces(t, context(family.equivalent(n)), projected(t, want.Protocol, theory.CF))
			})
		}
	}
}
