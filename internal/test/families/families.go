// Package families writes the benchmark families of Pischke and Yoshida's
// "Top-down = Bottom-up" as .mpst text, at any size. Each result is a file with
// one declaration. A size means what it does in the paper and in the names of the
// files in testdata/corpus.
package families

import (
	"fmt"
	"strings"
)

// each joins the format, filled with each number from first to last. The format
// may use the number as %[1]d, the one before as %[2]d and the next as %[3]d.
func each(first, last int, format string) string {
	var b strings.Builder
	for i := first; i <= last; i++ {
		fmt.Fprintf(&b, format, i, i-1, i+1)
	}
	return b.String()
}

// Ring is a protocol in which n roles, at least 2, pass a value round for ever.
func Ring(n int) string {
	return "protocol Ring =\n\trec t.\n" +
		each(1, n-1, "\tp%[1]d -> p%[3]d [int];\n") +
		fmt.Sprintf("\tp%d -> p1 [int];\n\tt\n", n)
}

// RingContext is the projection of Ring(n).
func RingContext(n int) string {
	return fmt.Sprintf("context Ring {\n\tp1 = rec t. p2 ! [int]; p%d ? [int]; t\n", n) +
		each(2, n-1, "\tp%[1]d = rec t. p%[2]d ? [int]; p%[3]d ! [int]; t\n") +
		fmt.Sprintf("\tp%d = rec t. p%d ? [int]; p1 ! [int]; t\n}\n", n, n-1)
}

// MapReduce is a protocol of n roles, at least 3: a manager, a reducer and n-2 workers.
func MapReduce(n int) string {
	return "protocol MapReduce =\n\trec t.\n" +
		each(1, n-2, "\tm -> w%[1]d: datum; m -> w%[1]d [int];\n") +
		each(1, n-2, "\tw%[1]d -> r [int];\n") +
		"\tr -> m {\n\t\tcontinue: r -> m [int]; t,\n\t\tstop:\n" +
		each(1, n-2, "\t\t\tm -> w%[1]d: stop;\n") +
		"\t\t\tend\n\t}\n"
}

// MapReduceContext is a context with the traces of MapReduce(n).
func MapReduceContext(n int) string {
	return "context MapReduce {\n\tm = rec t.\n" +
		each(1, n-2, "\t\tw%[1]d ! datum; w%[1]d ! [int];\n") +
		"\t\tr ? { continue: r ? [int]; t, stop:\n" +
		each(1, n-2, "\t\t\tw%[1]d ! stop;\n") +
		"\t\t\tend }\n" +
		each(1, n-2, "\tw%[1]d = rec t. m ? { datum: m ? [int]; r ! [int]; t, stop: end }\n") +
		"\tr = rec t.\n" +
		each(1, n-2, "\t\tw%[1]d ? [int];\n") +
		"\t\tm ! { continue: m ! [int]; t, stop: end }\n}\n"
}

// IndependentWorkers is a context of n roles, where n is 4, 7, 10 and so on: a
// starter, and pipelines of three roles that never talk to another pipeline. Its
// protocol is exponential in n, because each pipeline may stop at any time.
func IndependentWorkers(n int) string {
	pipelines := (n - 1) / 3
	return "context IndependentWorkers {\n\ts =\n" +
		each(1, pipelines, "\t\twa%[1]d ! [int];\n") + "\t\tend\n" +
		each(1, pipelines, `	wa%[1]d = s ? [int]; rec t. wb%[1]d ! { datum: wb%[1]d ! [int]; wc%[1]d ? [int]; t, stop: end }
	wb%[1]d = rec t. wa%[1]d ? { datum: wa%[1]d ? [int]; wc%[1]d ! datum; wc%[1]d ! [int]; t, stop: wc%[1]d ! stop; end }
	wc%[1]d = rec t. wb%[1]d ? { datum: wb%[1]d ? [int]; wa%[1]d ! [int]; t, stop: end }
`) + "}\n"
}

// BinaryCounter is a context in which n roles, at least 1, are the bits of a
// counter. It has more than 2^n states.
func BinaryCounter(n int) string {
	role := func(i int) string {
		switch i {
		case -1:
			return "src"
		case n:
			return "ovf"
		}
		return fmt.Sprint("p", i)
	}
	var b strings.Builder
	b.WriteString("context BinaryCounter {\n\tsrc = rec t. p0 ! { l0: t, l1: t }\n")
	for i := range n {
		fmt.Fprintf(&b, "\t%s = rec t0. %[2]s ? { l0: %[3]s ! l0; t0, l1: %[3]s ! l0; rec t1. %[2]s ? { l0: %[3]s ! l0; t1, l1: %[3]s ! l1; t0 } }\n",
			role(i), role(i-1), role(i+1))
	}
	fmt.Fprintf(&b, "\tovf = rec t. %s ? { l0: t, l1: t }\n}\n", role(n-1))
	return b.String()
}

// CoinductiveFull is a protocol with n loops whose lengths are the first n
// primes. The local type of q has a state for each number below their product.
func CoinductiveFull(n int) string {
	var b strings.Builder
	b.WriteString("protocol CoinductiveFull =\n\tp -> r {\n")
	for i, length := range primes(n) {
		fmt.Fprintf(&b, "\t\tl%d: rec t. p -> q { a: %st, b: p -> q: l%[1]d; end },\n", i+1, strings.Repeat("p -> q: a; ", length-1))
	}
	return b.String() + "\t}\n"
}

// CoinductiveFullContext is a context with the traces of CoinductiveFull(n), in
// which q does not count. The paper calls it Coinductive Full Optimised.
func CoinductiveFullContext(n int) string {
	var b strings.Builder
	b.WriteString("context CoinductiveFullOptimised {\n\tp = r ! {\n")
	for i, length := range primes(n) {
		fmt.Fprintf(&b, "\t\tl%d: rec t. q ! { a: %st, b: q ! l%[1]d; end },\n", i+1, strings.Repeat("q ! a; ", length-1))
	}
	fmt.Fprintf(&b, "\t}\n\tr = p ? { %s}\n\tq = rec t. p ? { a: t, b: p ? { %[1]s} }\n}\n", each(1, n, "l%[1]d: end, "))
	return b.String()
}

// Sequence is a protocol of n messages, with no choice and no loop, that three
// roles pass round. It is not in the paper: it shows what depth alone costs.
func Sequence(n int) string {
	var b strings.Builder
	b.WriteString("protocol Sequence =\n")
	for i := range n {
		fmt.Fprintf(&b, "\tp%d -> p%d: m;\n", i%3, (i+1)%3)
	}
	return b.String() + "\tend\n"
}

func primes(n int) []int {
	var found []int
next:
	for k := 2; len(found) < n; k++ {
		for _, p := range found {
			if k%p == 0 {
				continue next
			}
		}
		found = append(found, k)
	}
	return found
}
