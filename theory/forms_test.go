package theory_test

import (
	"errors"
	"flag"
	"os"
	"slices"
	"testing"

	"github.com/mpstgen/mpstgen/internal/test/judge"
	"github.com/mpstgen/mpstgen/internal/test/randtype"
	"github.com/mpstgen/mpstgen/theory"
)

// These tests hold the checker's verdicts on the forms that the paper lacks against
// package judge, which searches all interleavings with buffers, crashes, giving up
// and several members.

var without = flag.String("without", "", "switch off this rule of the checker, to see the property tests fail")

func TestMain(m *testing.M) {
	flag.Parse()
	theory.SwitchOff(*without)
	os.Exit(m.Run())
}

// formOptions goes through the forms, alone and together.
func formOptions(seed uint64) randtype.Options {
	forms := []randtype.Forms{
		randtype.AllForms, randtype.Receivers, randtype.Receivers | randtype.Optional, randtype.Losses,
		randtype.Optional | randtype.Losses, randtype.Each, randtype.Each | randtype.Losses,
	}
	return randtype.Options{Forms: forms[seed%7], Roles: 3 + int(seed%2), Size: 6 + int(seed%5)}
}

// acceptedProtocol returns the projection of p if it passes every check, or else nil.
func acceptedProtocol(t testing.TB, p *theory.Protocol) *theory.Context {
	if c := projected(t, p, theory.CF); c != nil && theory.Balanced(p) == nil && theory.CheckFamilies(c) == nil {
		return c
	}
	return nil
}

// judged returns the judge's fault in c, which must implement p unless that is nil.
func judged(c *theory.Context, p *theory.Protocol) error {
	return judge.Everywhere(c, func(o judge.Options) error {
		o.MaxStates = 2000 * int(min(*rounds, 5))
		if p != nil {
			return judge.Implements(c, p, o)
		}
		return judge.Check(c, o)
	})
}

// mustBeSound fails the test if the judge finds a fault in c. Otherwise it counts the
// forms of c, if the judge could search it.
func mustBeSound(t *testing.T, seen tally, c *theory.Context, p *theory.Protocol) {
	t.Helper()
	err := judged(c, p)
	if errors.Is(err, judge.ErrTooLarge) {
		return
	}
	if err != nil {
		t.Fatal(err)
	}
	has := func(test func(n theory.Node) bool) bool {
		return slices.ContainsFunc(c.Types, func(t *theory.Type) bool { return slices.ContainsFunc(t.Nodes, test) })
	}
	closes := has(func(n theory.Node) bool { return n.Has(theory.KindClosed) })
	each := has(func(n theory.Node) bool { return n.Has(theory.KindEnter) })
	losses := len(c.Fallible()) > 0
	seen.count("sound with several senders", has(func(n theory.Node) bool { return n.From == "" && n.To != "" }))
	seen.count("sound with several receivers", has(func(n theory.Node) bool { return n.From != "" && n.To == "" }))
	seen.count("sound with closings", closes)
	seen.count("sound with losses", losses)
	seen.count("sound with each", each)
	seen.count("sound with losses and each", losses && each)
	seen.count("sound with losses and closings", losses && closes)
}

// nearlyValid returns a valid protocol after up to two small changes.
func nearlyValid(seed uint64, show func(func() string)) *theory.Protocol {
	o := formOptions(seed)
	p := randtype.Valid(seed, o)
	for i := range seed % 3 {
		p = randtype.MutateProtocol(seed+i, p, o.Forms)
	}
	show(func() string { return randtype.ProtocolText(p) })
	return p
}

func TestAcceptedProtocolsAreSound(t *testing.T) {
	seen := tally{}
	forSeeds(t, 140, func(seed uint64, show func(func() string)) {
		p := nearlyValid(seed, show)
		c := acceptedProtocol(t, p)
		seen.count("refused", c == nil)
		if c == nil {
			return
		}
		mustBeSound(t, seen, c, p)
		sameTypes(t, context(randtype.ContextText(c)), c)
		sameTraces(t, c, c)
		// A loss may cut off for good the branch that takes an optional role's message.
		for _, d := range verified(t, c).Witnesses {
			if !slices.ContainsFunc(d.Run, func(s theory.Step) bool { return s.Kind == theory.KindCrash }) || d.Code != theory.CodeStarvation {
				t.Fatalf("the projection is not live: %v", d)
			}
		}
	})
	seen.atLeast(t, 3)
}

func contextWithForms(seed uint64, show func(func() string)) *theory.Context {
	c := randtype.Context(seed, formOptions(seed))
	show(func() string { return randtype.ContextText(c) })
	return c
}

func TestAcceptedContextsAreSound(t *testing.T) {
	seen := tally{}
	forSeeds(t, 280, func(seed uint64, show func(func() string)) {
		c := contextWithForms(seed, show)
		v := verified(t, c)
		if v.Live != (v.Witnesses == nil) {
			t.Fatalf("the witnesses do not explain the verdicts: %+v", v)
		}
		seen.count("not live", !v.Live)
		if theory.CheckFamilies(c) != nil {
			return
		}
		if v.Live {
			mustBeSound(t, seen, c, nil)
			return
		}
		// The converse holds where no rule is stricter than the judge: that lets
		// optional roles wait in any way while others loop, and senders be fallible.
		strict := slices.ContainsFunc(c.Roles, func(r theory.Role) bool { return r.Optional }) && v.DeadlockFree ||
			v.Witnesses[0].Code == theory.CodeFallibleRival
		passes := func(window int) bool { return judge.Check(c, judge.Options{Window: window, MaxStates: 2000}) == nil }
		if !strict && passes(0) && passes(3) {
			t.Fatalf("the judge finds no fault, unlike Verify:\n%v", v.Witnesses)
		}
	})
	seen.atLeast(t, 3)
}

// wrappedInEach returns c with all that some role does put in an each block, and its
// only peer made a family. It returns nil if no role has one peer, which has another.
func wrappedInEach(c *theory.Context) *theory.Context {
	peersOf := func(role string) (peers []string) {
		for _, n := range c.Type(role).Nodes {
			peers = append(peers, n.Peers(role)...)
		}
		slices.Sort(peers)
		return slices.Compact(peers)
	}
	for i, hub := range c.Roles {
		peers := peersOf(hub.Name)
		if len(peers) != 1 || len(peersOf(peers[0])) < 2 {
			continue
		}
		edge := func(kind theory.Kind, next int) theory.Node {
			return theory.Node{From: hub.Name, To: peers[0], Branches: []theory.Branch{{Message: &theory.Message{Kind: kind}, Next: next}}}
		}
		block := from(c.Types[i], 0) // has a spare node at the front
		block.Nodes[0] = edge(theory.KindEnter, 1)
		if end := slices.IndexFunc(block.Nodes, func(n theory.Node) bool { return n.IsEnd() }); end >= 0 {
			block.Nodes[end] = edge(theory.KindLeave, len(block.Nodes))
			block.Nodes = append(block.Nodes, theory.Node{})
		}
		c.Types[i] = block
		for j := range c.Roles {
			c.Roles[j].Family = c.Roles[j].Name == peers[0]
		}
		return c
	}
	return nil
}

// A projection keeps most rules for each by construction. These contexts are live with
// one member, but what a member does in the block may reach a third role.
func TestAcceptedBlocksAreSound(t *testing.T) {
	seen := tally{}
	forSeeds(t, 400, func(seed uint64, show func(func() string)) {
		o := randtype.Options{Roles: 3, Size: 4 + int(seed%4), Forms: []randtype.Forms{0, randtype.Losses}[seed%2]}
		c := wrappedInEach(projected(t, randtype.Valid(seed, o), theory.CF))
		if c == nil {
			return
		}
		show(func() string { return randtype.ContextText(c) })
		accepted := theory.CheckFamilies(c) == nil && verified(t, c).Live
		seen.count("accepted", accepted)
		seen.count("refused", !accepted)
		if accepted {
			mustBeSound(t, tally{}, c, nil)
		}
	})
	seen.atLeast(t, 10)
}

func TestSubtypesOfAcceptedContextsAreSound(t *testing.T) {
	seen := tally{}
	forSeeds(t, 140, func(seed uint64, show func(func() string)) {
		o := formOptions(seed)
		spec := projected(t, randtype.Valid(seed, o), theory.CF)
		sub := spec
		for i := range uint64(6) {
			changed := randtype.MutateContext(6*seed+i, sub, o.Forms)
			conforms := theory.Conforms(changed, spec) == nil
			seen.count("no subtype", !conforms)
			if conforms {
				sub = changed
			}
		}
		show(func() string { return randtype.ContextText(sub) + randtype.ContextText(spec) })
		if theory.Conforms(spec, sub) != nil {
			mustBeSound(t, seen, sub, nil)
		}
	})
	seen.atLeast(t, 2)
}

func TestSynthesisWithFormsGivesASoundProtocol(t *testing.T) {
	seen := tally{}
	forSeeds(t, 140, func(seed uint64, show func(func() string)) {
		c := contextWithForms(seed, show)
		p, v, err := theory.Checker{}.SynthesizeFrom(c, c.Roles[int(seed)%len(c.Roles)].Name)
		if ds, _ := errors.AsType[theory.Diagnostics](err); ds != nil && ds[0].Code == theory.CodeNoProtocol {
			// Only each blocks and losses can take a context beyond what a protocol says.
			if v.Live && theory.CheckFamilies(c) == nil && formOptions(seed).Forms&(randtype.Each|randtype.Losses) == 0 {
				t.Fatal(err)
			}
			return
		}
		if err != nil {
			t.Fatal(err)
		}
		if !theory.Equal(protocol(randtype.ProtocolText(p)).Type, p.Type) {
			t.Fatalf("printing and parsing changed the protocol:\n%s", randtype.ProtocolText(p))
		}
		seen.count("not live", !v.Live)
		if v.Live && theory.CheckFamilies(c) == nil {
			spec := acceptedProtocol(t, p)
			if spec == nil {
				t.Fatalf("the protocol is refused:\n%s", randtype.ProtocolText(p))
			}
			sameTraces(t, c, spec)
			mustBeSound(t, seen, spec, p)
		}
	})
	seen.atLeast(t, 2)
}
