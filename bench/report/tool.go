//go:build unix

package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/mpstgen/mpstgen/internal/test/families"
	"github.com/mpstgen/mpstgen/internal/test/gotest"
)

// tool builds mpstgen, and returns a function that measures it on a file.
func (w workspace) tool() func(command, file, content string) cost {
	w.execute(gotest.Root(), "go", "build", "-o", w.path("mpstgen"), "./cmd/mpstgen")
	return func(command, file, content string) cost {
		args := append(append([]string{w.path("mpstgen")}, strings.Fields(command)...), w.write(file, content))
		return repeat(func() cost { return w.execute(string(w), args...) })
	}
}

func scribbleSequence(n int) string {
	return "global protocol Sequence(role A, role B) {\n" + strings.Repeat("Ask(int) from A to B;\nAnswer(int) from B to A;\n", n/2) + "}\n"
}

func (w workspace) checker() {
	tool := w.tool()
	table("The command, from start to exit", "Command", "Family", "Size", "Time", "Size", "Time", "Growth", "Peak memory")
	for _, c := range []struct {
		command, name, file string
		family              func(int) string
		small, large        int
	}{
		{"check", "IndependentWorkers", "p.mpst", families.IndependentWorkers, 301, 3001},
		{"check --json", "Ring", "p.mpst", families.Ring, 100, 1000},
		{"project", "Ring", "p.mpst", families.Ring, 100, 1000},
		{"synth", "Ring", "p.mpst", families.RingContext, 100, 1000},
		{"check --json", "MapReduce", "p.mpst", families.MapReduce, 100, 1000},
		{"project", "MapReduce", "p.mpst", families.MapReduce, 100, 1000},
		{"synth", "MapReduce", "p.mpst", families.MapReduceContext, 100, 1000},
		{"check --json", "a sequence", "p.mpst", families.Sequence, 10_000, 100_000},
		{"fmt", "a sequence", "p.mpst", families.Sequence, 10_000, 100_000},
		{"check --json", "a sequence in Scribble", "p.scr", scribbleSequence, 10_000, 100_000},
	} {
		small, large := tool(c.command, c.file, c.family(c.small)), tool(c.command, c.file, c.family(c.large))
		row("`"+c.command+"`", c.name, fmt.Sprint(c.small), duration(small.ns), fmt.Sprint(c.large), duration(large.ns),
			ratio(large.ns, small.ns), small.memory()+", "+large.memory())
	}

	table("The paper's hard cases", "Command", "Input", "Time", "Peak memory")
	for _, c := range []struct{ command, name, text string }{
		{"synth", "MapReduce(7)", families.MapReduceContext(7)},
		{"synth", "IndependentWorkers(10)", families.IndependentWorkers(10)},
		{"check", "BinaryCounter(16)", families.BinaryCounter(16)},
		{"project", "CoinductiveFull(7)", families.CoinductiveFull(7)},
	} {
		cost := tool(c.command, "p.mpst", c.text)
		row("`"+c.command+"`", c.name, duration(cost.ns), cost.memory())
	}

	ns := w.benchmarks("theory", "^Benchmark(Verify|AllInterleavings)$/(IndependentWorkers|BinaryCounter|MapReduce)/^(5|7|10|16)$", *count)
	table("Verdicts on a context", "Input", "All interleavings", "mpstgen", "Speed-up")
	for _, input := range []string{"MapReduce/7", "IndependentWorkers/10", "IndependentWorkers/16", "BinaryCounter/5"} {
		plain, ours := ns("AllInterleavings/"+input), ns("Verify/"+input)
		row(strings.Replace(input, "/", "(", 1)+")", duration(plain), duration(ours), ratio(plain, ours))
	}

	ns = w.benchmarks("theory", "^BenchmarkCheckRouter$", *count)
	table("Checking a router with optional back ends", "Each back end", "100", "1,000", "Growth")
	for _, r := range [][2]string{{"Direct", "answers the client"}, {"Acknowledged", "answers, and is thanked"}, {"Fallible", "may be lost"}} {
		small, large := ns("CheckRouter/"+r[0]+"/100"), ns("CheckRouter/"+r[0]+"/1000")
		row(r[1], duration(small), duration(large), ratio(large, small))
	}

	ns = w.benchmarks("internal/command/lsp", "^BenchmarkEdit$", 3**count)
	table("The language server", "Task", "Time", "Peer", "Its time", "Ratio")
	compare(ns, "from an edit to its diagnostics, on 1,000 messages", "Edit/lsp", "`check` in the same process", "Edit/check")
}

// ladder is a protocol with about so many states, half of them at a choice, and
// each with labels of its own.
func ladder(states int) string {
	var b strings.Builder
	b.WriteString("protocol Ladder = Step0\n")
	for i := range states / 4 {
		fmt.Fprintf(&b, "where Step%[1]d = a -> b { Up%[1]d(n int, s string): b -> a: Done%[1]d(n int); Step%d, Stop: end }\n", i, (i+1)%(states/4))
	}
	return b.String()
}

func (w workspace) generator() {
	tool := w.tool()
	must(gotest.WriteModule(string(w)))
	w.execute(string(w), "go", "build", "github.com/mpstgen/mpstgen/runtime/session")
	measure := func(states int) (generate, compile cost) {
		w.write("ladder.go", "package ladder\n")
		generate = tool("gen", "ladder.mpst", ladder(states))
		return generate, repeat(func() cost {
			w.write("ladder.go", fmt.Sprintf("package ladder // defeats the build cache: %d\n", time.Now().UnixNano()))
			return w.execute(string(w), "go", "build", ".")
		})
	}
	smallGen, smallBuild := measure(100)
	largeGen, largeBuild := measure(1000)
	table("Generating and compiling", "Step", "100 states", "1,000 states", "Growth")
	row("`gen`", duration(smallGen.ns), duration(largeGen.ns), ratio(largeGen.ns, smallGen.ns))
	row("`go build`", duration(smallBuild.ns), duration(largeBuild.ns), ratio(largeBuild.ns, smallBuild.ns))
}
