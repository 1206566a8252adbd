package process_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/process"
)

const samples = 1200

// A tally counts outcomes, so that a property cannot hold for want of cases.
type tally map[string]int

func (c tally) require(t *testing.T, least int, outcomes ...string) {
	t.Helper()
	for _, outcome := range outcomes {
		if c[outcome] < least {
			t.Errorf("only %d cases are %q, want %d", c[outcome], outcome, least)
		}
	}
}

// liveContext returns the inferred context of s if there is one and it is live.
func liveContext(t *testing.T, s *process.Session) (c *theory.Context, outcome string) {
	t.Helper()
	c, err := s.Infer(0)
	switch {
	case isVerdict(err):
		return nil, "no types"
	case err != nil:
		t.Fatal(err)
	case !must(theory.Verify(c, 0)).Live:
		return nil, "not live"
	}
	return c, "live"
}

// failure returns the first error or deadlock in a few runs of s.
func failure(s *process.Session) error {
	for seed := range uint64(4) {
		if err := s.Run(seed, 60, nil); isVerdict(err) {
			return err
		}
	}
	return nil
}

func TestWellTypedSessionsNeverFail(t *testing.T) {
	count := tally{}
	for seed := range uint64(samples) {
		sample := newSample(t, seed)
		s, _ := mustLoad(t, sample.source)
		live, _ := liveContext(t, s)
		err := failure(s)
		if s.Check(sample.spec, 0) == nil && err == nil {
			err = failure(s.WithSorts(sample.spec))
		}
		switch {
		case live != nil && err != nil:
			t.Fatalf("seed %d: %v\n%s", seed, err, sample.source)
		case live != nil:
			count["well typed"]++
		case err != nil:
			count["ill typed, fails"]++
			count[strings.Split(err.Error(), ": ")[1]]++
		default:
			count["ill typed, passes"]++
		}
	}
	t.Log(count)
	count.require(t, samples/8, "well typed", "ill typed, fails")
	count.require(t, 10, "value error", "communication error", "deadlock")
}

// A live context must yield a protocol that types the session. For the converse
// the witness is the protocol that the session was written from.
func TestTypableExactlyWhenLive(t *testing.T) {
	count := tally{}
	for seed := range uint64(samples) {
		sample := newSample(t, samples+seed)
		s, _ := mustLoad(t, sample.source)
		live, outcome := liveContext(t, s)
		count[outcome]++
		switch err := s.Check(sample.spec, 0); {
		case err != nil && sample.slips == 0:
			t.Fatalf("seed %d: a faithful session is refused: %v\n%s", seed, err, sample.source)
		case err == nil && live == nil:
			t.Fatalf("seed %d: typable, but %s\n%s", seed, outcome, sample.source)
		case err != nil && live != nil:
			count["live by another protocol"]++
		}
		if live == nil {
			continue
		}
		p := must(theory.Synthesize(live, 0))
		if err := s.Check(must(theory.Project(p, theory.CF, 0)), 0); err != nil || theory.Balanced(p) != nil {
			t.Fatalf("seed %d: live, but not typed by its protocol: %v\n%s", seed, err, sample.source)
		}
	}
	t.Log(count)
	count.require(t, samples/20, "live", "not live", "no types")
	count.require(t, 10, "live by another protocol")
}

// The inferred types are the least: a session has a type just if it is a
// supertype of the inferred one. Check and Infer work in different ways.
func TestInferredTypesAreLeast(t *testing.T) {
	count := tally{}
	for seed := range uint64(samples) {
		sample := newSample(t, 2*samples+seed)
		s, _ := mustLoad(t, sample.source)
		spec := withoutFields(sample.spec)
		c, err := s.WithSorts(spec).Infer(0)
		below := err == nil && theory.Conforms(c, spec) == nil
		if err := s.Check(sample.spec, 0); below != (err == nil) {
			t.Fatalf("seed %d: a subtype is inferred: %v, but Check gives %v\n%s", seed, below, err, sample.source)
		}
		count[fmt.Sprint(below)]++
	}
	count.require(t, samples/8, "true", "false")
}

// withoutFields turns the fields of each label into value messages.
func withoutFields(c *theory.Context) *theory.Context {
	plain := &theory.Context{Name: c.Name, Roles: c.Roles}
	for _, local := range c.Types {
		nodes := make([]theory.Node, len(local.Nodes))
		for i, n := range local.Nodes {
			nodes[i] = theory.Node{From: n.From, To: n.To}
			for _, b := range n.Branches {
				for k := len(b.Fields); b.Label != "" && k > 0; k-- {
					value := theory.Branch{Message: &theory.Message{Fields: b.Fields[k-1 : k]}, Next: b.Next}
					nodes = append(nodes, theory.Node{From: n.From, To: n.To, Branches: []theory.Branch{value}})
					b = theory.Branch{Message: &theory.Message{Label: b.Label, Fields: b.Fields[:k-1]}, Next: len(nodes) - 1}
				}
				nodes[i].Branches = append(nodes[i].Branches, b)
			}
		}
		plain.Types = append(plain.Types, &theory.Type{Nodes: nodes})
	}
	return plain
}

// Inference must find sorts whenever there are any. The judge writes out every
// way to declare the variables, so it needs neither unification nor backtracking.
func TestSortsAreFoundIfAnyExist(t *testing.T) {
	count := tally{}
	for seed := range uint64(400) {
		r := rand.New(rand.NewPCG(seed, 2))
		value := func() string { return []string{"x", "y", "z", "true", `"s"`}[r.IntN(5)] }
		arms := func() string {
			return fmt.Sprintf("b ? { L: b ! [%s]; b ! [%s], R: b ! [%s]; b ! [%s] }", value(), value(), value(), value())
		}
		join := func() string { return "if true then " + arms() + " else " + arms() }
		source := "session S { a = b ? { Go: end, Unused: b ? [x#]; b ? [y#]; b ? [z#]; b ? { One: " +
			join() + ", Two: " + join() + ", Three: " + join() + " } }\n b = a ! Go }"
		exist := false
		for choice := range 8 {
			declared := source
			for bit := range 3 {
				declared = strings.Replace(declared, "#", []string{" bool", " string"}[choice>>bit&1], 1)
			}
			s, _ := mustLoad(t, declared)
			c, _ := liveContext(t, s)
			exist = exist || c != nil
		}
		s, _ := mustLoad(t, strings.ReplaceAll(source, "#", ""))
		c, outcome := liveContext(t, s)
		if exist != (c != nil) || c != nil && s.Check(c, 0) != nil {
			t.Fatalf("seed %d: sorts exist: %v, but inference gives %s\n%s", seed, exist, outcome, source)
		}
		count[outcome]++
	}
	count.require(t, 50, "live", "no types")
}
