package theory_test

import (
	"fmt"
	"strings"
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
		if c := projected(t, p, how); how == theory.CF && (c == nil || theory.CheckFamilies(c) != nil) {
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

// router is a protocol in which a router picks one of n optional back ends. What
// follows its request is given as a format for the back end's name.
func router(reply string) func(n int) string {
	return func(n int) string {
		var roles, branches strings.Builder
		for i := range n {
			name := fmt.Sprint("backend", i)
			fmt.Fprintf(&roles, ", %s?", name)
			fmt.Fprintf(&branches, "router -> %[1]s: Get(string); "+reply+",\n", name)
		}
		return fmt.Sprintf("protocol Router(client, router%s) = rec Next. client -> router { Get(string): choice {\n%s}, Bye: end }", &roles, &branches)
	}
}

// In the first router, the back ends answer the client, which waits for all of them.
// In the second, it then answers them. In the third, they can be lost.
var routers = []family{
	{"Direct", router("%[1]s -> client: Value(string); Next"), []int{100, 1000}},
	{"Acknowledged", router("%[1]s -> client { Hit(string): client -> %[1]s: Thanks; Next, Miss: Next }"), []int{100, 1000}},
	{"Fallible", router("%[1]s -> router { Value(string): router -> client: Value(string); Next, if lost: router -> client: Sorry; Next }"), []int{100, 1000}},
}

func BenchmarkCheckRouter(b *testing.B) {
	bench(b, routers, func(b *testing.B, text string) func() {
		p := protocol(text)
		return func() { checkProtocol(b, p) }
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
