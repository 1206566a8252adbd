package theory_test

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/internal/test/families"
	"github.com/mpstgen/mpstgen/theory"
)

// allocated returns how many bytes f allocates, which bounds the memory that it
// needs. Unlike time, it does not depend on the machine's load.
func allocated(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

const megabyte = 1 << 20

func mustBeLive(t *testing.T, c *theory.Context) {
	t.Helper()
	if v := verified(t, c); !v.Live {
		t.Fatal(v.Witnesses)
	}
}

func TestTenTimesTheRolesCostAboutTenTimes(t *testing.T) {
	check := func(text string) uint64 {
		p := protocol(text)
		return allocated(func() { checkProtocol(t, p) })
	}
	synthesize := func(text string) uint64 {
		c := context(text)
		return allocated(func() { synthesized(t, c) })
	}
	verify := func(text string) uint64 {
		c := context(text)
		return allocated(func() { mustBeLive(t, c); sameTraces(t, c, c) })
	}
	for _, test := range []struct {
		name         string
		cost         func(string) uint64
		text         func(int) string
		small, large int
	}{
		{"check Ring", check, families.Ring, 100, 1000},
		{"check MapReduce", check, families.MapReduce, 100, 1000},
		{"check Direct router", check, routers[0].text, 100, 1000},
		{"check Acknowledged router", check, routers[1].text, 100, 1000},
		{"check Fallible router", check, routers[2].text, 100, 1000},
		{"synthesise Ring", synthesize, families.RingContext, 100, 1000},
		{"synthesise MapReduce", synthesize, families.MapReduceContext, 100, 1000},
		{"verify IndependentWorkers", verify, families.IndependentWorkers, 301, 3001},
	} {
		if small, large := test.cost(test.text(test.small)), test.cost(test.text(test.large)); large > 20*small {
			t.Errorf("%s: %d bytes for %d roles, but %d for %d", test.name, small, test.small, large, test.large)
		}
	}
}

// Every state of the collector has two senders, and what follows it is long.
func TestManyStatesShareOneTestForRaces(t *testing.T) {
	cost := func(n int) uint64 {
		text := "protocol P(c, a?, b?, collector) = P0\n"
		for i := range n {
			text += fmt.Sprintf("where P%d = choice { c -> a: Go; a -> collector: L%[1]d; %[2]s, c -> b: Go; b -> collector: L%[1]d; %[2]s }\n",
				i, fmt.Sprintf("collector -> c: Ok; P%d", (i+1)%n))
		}
		p := protocol(text)
		return allocated(func() {
			if _, err := theory.ProjectRole(p, "collector", theory.CF, 0); err != nil {
				t.Fatal(err)
			}
		})
	}
	if small, large := cost(30), cost(300); large > 20*small {
		t.Errorf("%d bytes for 30 states, but %d for 300", small, large)
	}
}

func TestASenderThatStreamsIsNoRivalOfItself(t *testing.T) {
	p := protocol(router("rec %[1]sLoop. %[1]s -> client { Chunk: %[1]sLoop, Done: Next }")(300))
	// The limit allows a few visits to each node, but not one for each back end.
	if _, err := theory.ProjectRole(p, "client", theory.CF, 10_000); err != nil {
		t.Error(err)
	}
}

func TestLongSequence(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	p := protocol(families.Sequence(100_000))
	if faults := theory.Balanced(p); faults != nil {
		t.Fatal(faults)
	}
	c := projected(t, p, theory.IP)
	if !theory.Equal(synthesized(t, c).Type, p.Type) {
		t.Error("projection and synthesis changed the protocol")
	}
}

func TestLargeStateSpacesFitInMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	c := context(families.BinaryCounter(16))
	if bytes := allocated(func() { mustBeLive(t, c) }); bytes > 240*megabyte {
		t.Errorf("BinaryCounter(16) allocates %d MB", bytes/megabyte)
	}
	p := protocol(families.CoinductiveFull(7))
	if bytes := allocated(func() { c = projected(t, p, theory.CF) }); bytes > 900*megabyte {
		t.Errorf("CoinductiveFull(7) allocates %d MB", bytes/megabyte)
	}
	if states := len(c.Type("q").Nodes); states < 2*3*5*7*11*13*17 {
		t.Errorf("q has only %d states", states)
	}
}

func TestASearchStopsAtItsLimit(t *testing.T) {
	const limit = 10_000
	counter, wide := context(families.BinaryCounter(40)), context(families.BinaryCounter(2000))
	pipelines, loops := context(families.IndependentWorkers(301)), protocol(families.CoinductiveFull(12))
	for _, test := range []struct {
		task   string
		search func() (gaveResult bool, err error)
	}{
		{"checking BinaryCounter", func() (bool, error) { v, err := theory.Verify(counter, limit); return v != nil, err }},
		{"checking BinaryCounter", func() (bool, error) { v, err := theory.Verify(wide, limit); return v != nil, err }},
		{"checking BinaryCounter", func() (bool, error) { p, err := theory.Synthesize(counter, limit); return p != nil, err }},
		{"synthesising IndependentWorkers", func() (bool, error) { p, err := theory.Synthesize(pipelines, limit); return p != nil, err }},
		{"projecting CoinductiveFull onto q", func() (bool, error) { c, err := theory.Project(loops, theory.CF, limit); return c != nil, err }},
		{"comparing the traces of BinaryCounter", func() (bool, error) { d, err := theory.Included(counter, counter, limit); return d != nil, err }},
	} {
		var gaveResult bool
		var err error
		bytes := allocated(func() { gaveResult, err = test.search() })
		if _, ok := errors.AsType[*theory.LimitError](err); !ok || gaveResult ||
			!strings.HasSuffix(err.Error(), test.task+" needs more than 10000 states") {
			t.Errorf("%s: got a result: %v, and the error %v", test.task, gaveResult, err)
		}
		if bytes > 1000*limit {
			t.Errorf("%s allocates %d bytes for each state allowed", test.task, bytes/limit)
		}
	}
}

// A small limit may stop a search, but never changes what it finds.
func TestALimitNeverChangesAVerdict(t *testing.T) {
	seen := tally{}
	forSeeds(t, 500, func(seed uint64, show func(func() string)) {
		c := randomContext(seed, show)
		got, err := theory.Verify(c, theory.Limit(1+seed%12))
		seen.count("stopped", err != nil)
		seen.count("finished", err == nil)
		if err == nil && bare(got) != bare(verified(t, c)) {
			t.Fatalf("got %+v", got)
		}
	})
	seen.atLeast(t, 100)
}

func TestAFaultAmongThousandsOfRolesHasAShortWitness(t *testing.T) {
	c := context(strings.Replace(families.IndependentWorkers(3001), "wc100 ! stop; end", "end", 1))
	faults := verified(t, c).Witnesses
	// The starter's first 100 messages, and the stop that wb100 does not pass on.
	if len(faults) != 1 || len(faults[0].Run) != 101 || faults[0].Message != "wc100 waits for ever, because wb100 has ended" {
		t.Error(faults)
	}
}

func TestWideChoicesMatchInAnyOrder(t *testing.T) {
	const n = 5000
	var up, down strings.Builder
	for i := range n {
		fmt.Fprintf(&up, "L%d: t, ", i)
		fmt.Fprintf(&down, "L%d: t, ", n-1-i)
	}
	pair := func(sent, received string) *theory.Context {
		return context(fmt.Sprintf("context C { a = rec t. b ! { %s } b = rec t. a ? { %s } }", sent, received))
	}
	c := pair(up.String(), down.String())
	checkPrincipal(t, c, synthesized(t, c))
	sameTypes(t, c, pair(down.String(), up.String()))
	faults := verified(t, pair(up.String()+"Extra: t", down.String())).Witnesses
	if len(faults) != 1 || faults[0].Message != "a can send Extra to b, which does not accept it" {
		t.Error(faults)
	}
}
