package theory_test

import (
	"fmt"
	"testing"

	"github.com/mpstgen/mpstgen/internal/test/families"
	"github.com/mpstgen/mpstgen/theory"
)

// A family is benchmarked at the paper's largest size, and then far beyond.
type family struct {
	name  string
	text  func(int) string
	sizes []int
}

var (
	protocolFamilies = []family{
		{"Ring", families.Ring, []int{15, 100, 1000}},
		{"MapReduce", families.MapReduce, []int{7, 100, 1000}},
		{"CoinductiveFull", families.CoinductiveFull, []int{5, 6, 7}},
		{"Sequence", families.Sequence, []int{10_000, 100_000}},
	}
	ringContexts      = family{"Ring", families.RingContext, []int{15, 100, 1000}}
	mapReduceContexts = family{"MapReduce", families.MapReduceContext, []int{7, 100, 1000}}
	countingContexts  = family{"CoinductiveFull", families.CoinductiveFullContext, []int{5, 7, 50}}
)

// bench runs the operation that prepare returns for each size of each family.
func bench(b *testing.B, all []family, prepare func(b *testing.B, text string) func()) {
	for _, f := range all {
		for _, n := range f.sizes {
			b.Run(fmt.Sprintf("%s/%d", f.name, n), func(b *testing.B) {
				operation := prepare(b, f.text(n))
				b.ReportAllocs()
				for b.Loop() {
					operation()
				}
			})
		}
	}
}

func BenchmarkProject(b *testing.B) {
	bench(b, protocolFamilies, func(b *testing.B, text string) func() {
		p := protocol(text)
		return func() { projected(b, p, theory.CF) }
	})
}

// checkProtocol does what the check command does.
func checkProtocol(t testing.TB, p *theory.Protocol) {
	if faults := theory.Balanced(p); faults != nil {
		t.Fatal(faults)
	}
	for _, how := range projections {
		if projected(t, p, how) == nil && how == theory.CF {
			t.Fatal("no projection")
		}
	}
}

func BenchmarkCheckProtocol(b *testing.B) {
	bench(b, protocolFamilies, func(b *testing.B, text string) func() {
		p := protocol(text)
		return func() { checkProtocol(b, p) }
	})
}

func BenchmarkVerify(b *testing.B) {
	bench(b, []family{
		ringContexts, mapReduceContexts, countingContexts,
		{"IndependentWorkers", families.IndependentWorkers, []int{10, 16, 301, 3001}},
		{"BinaryCounter", families.BinaryCounter, []int{5, 8, 16}},
	}, func(b *testing.B, text string) func() {
		c := context(text)
		return func() { verified(b, c) }
	})
}

// BenchmarkAllInterleavings is the baseline of BenchmarkVerify, at the sizes that it can manage.
func BenchmarkAllInterleavings(b *testing.B) {
	bench(b, []family{
		{"Ring", families.RingContext, []int{15, 100}},
		{"MapReduce", families.MapReduceContext, []int{7}},
		{"CoinductiveFull", families.CoinductiveFullContext, []int{5, 7}},
		{"IndependentWorkers", families.IndependentWorkers, []int{10, 16}},
		{"BinaryCounter", families.BinaryCounter, []int{5, 8}},
	}, func(_ *testing.B, text string) func() {
		c := context(text)
		return func() { exploreAll(c).verdicts() }
	})
}

func BenchmarkSynthesize(b *testing.B) {
	bench(b, []family{
		ringContexts, mapReduceContexts, countingContexts,
		{"IndependentWorkers", families.IndependentWorkers, []int{10, 16}},
		{"BinaryCounter", families.BinaryCounter, []int{5, 12}},
	}, func(b *testing.B, text string) func() {
		c := context(text)
		return func() { synthesized(b, c) }
	})
}

func BenchmarkIncluded(b *testing.B) {
	bench(b, []family{
		mapReduceContexts,
		{"IndependentWorkers", families.IndependentWorkers, []int{10, 301, 3001}},
	}, func(b *testing.B, text string) func() {
		c := context(text)
		return func() { included(b, c, c) }
	})
}
