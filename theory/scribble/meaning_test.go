package scribble

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/scan"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// A stack is what remains to be run, by the plain definition: a block or a call
// is replaced by its statements, and so is a continue by those of its loop.
type stack struct {
	top   *statement
	roles map[string]string
	below *stack
}

func push(body []*statement, roles map[string]string, below *stack) *stack {
	for _, s := range slices.Backward(body) {
		below = &stack{s, roles, below}
	}
	return below
}

// firsts returns the stacks that k can become with a transfer on top.
func (k *stack) firsts() []*stack {
	if k == nil {
		return nil
	}
	switch s := k.top; s.kind {
	case transfer:
		return []*stack{k}
	case jump:
		return push(s.loop.blocks[0].body, k.roles, k.below).firsts()
	case call:
		roles := map[string]string{}
		for i, formal := range s.callee.roles {
			roles[formal.Text] = k.roles[s.roles[i].Text]
		}
		return push(s.callee.body, roles, k.below).firsts()
	}
	var all []*stack
	for _, b := range k.top.blocks {
		all = append(all, push(b.body, k.roles, k.below).firsts()...)
	}
	return all
}

// checkMeaning follows random runs of each protocol in src, and checks that its
// graph offers the same messages as the stack at each step.
func checkMeaning(t *testing.T, src string) {
	s := scan.New("f", []byte(src), language)
	m := parseModule(s)
	checkNames(m, &s.Faults)
	if slices.ContainsFunc(m.protocols, func(p *protocol) bool { return p.params != nil }) {
		return // a stack has no arguments but roles
	}
	if strings.Contains(src, "crash") {
		return // a stack has only messages
	}
	f, _ := Parse("f", []byte(src))
	defs, err := syntax.Resolve(f)
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for i, p := range slices.DeleteFunc(m.protocols, func(p *protocol) bool { return p.aux }) {
		roles := map[string]string{}
		for _, r := range p.roles {
			roles[r.Text] = r.Text
		}
		for range 10 {
			if err := compareRun(push(p.body, roles, nil), defs[i].Protocol.Type, random); err != nil {
				t.Fatalf("%v\n%s\n%s", err, src, syntax.Format(f))
			}
		}
	}
}

func compareRun(k *stack, t *theory.Type, random *rand.Rand) error {
	n := &t.Nodes[0]
	for step := range 20 {
		offers := map[string]*stack{}
		for _, first := range k.firsts() {
			s := first.top
			label := s.message.label.Text[strings.LastIndexByte(s.message.label.Text, '.')+1:]
			offers[first.roles[s.roles[0].Text]+" "+first.roles[s.roles[1].Text]+" "+cmp.Or(label, blank)] = first
		}
		key := func(b theory.Branch) string {
			return cmp.Or(n.From, b.From) + " " + cmp.Or(n.To, b.To) + " " + cmp.Or(b.Label, blank)
		}
		if len(offers) != len(n.Branches) || slices.ContainsFunc(n.Branches, func(b theory.Branch) bool { return offers[key(b)] == nil }) {
			return fmt.Errorf("after %d messages the source offers %v, but the graph %v", step, offers, n.Branches)
		}
		if n.IsEnd() {
			break
		}
		b := n.Branches[random.IntN(len(n.Branches))]
		k, n = offers[key(b)].below, &t.Nodes[b.Next]
	}
	return nil
}

// randomBlock writes statements that are well-formed but for their flow.
func randomBlock(random *rand.Rand, depth int, loops []string) string {
	roles := func() (string, string) {
		if random.IntN(5) == 0 {
			return "B", "A"
		}
		return "A", "B"
	}
	var b strings.Builder
	for range 1 + random.IntN(3) {
		from, to := roles()
		switch kind := random.IntN(10); {
		case kind < 2 && depth > 0:
			fmt.Fprintf(&b, "choice at A {\n%s} or {\n%s}\n", randomBlock(random, depth-1, loops), randomBlock(random, depth-1, loops))
		case kind < 4 && depth > 0:
			name := fmt.Sprint("X", random.IntN(2))
			fmt.Fprintf(&b, "rec %s { // loop\n%s}\n", name, randomBlock(random, depth-1, append(slices.Clip(loops), name)))
		case kind == 4 && loops != nil:
			return b.String() + "continue " + loops[random.IntN(len(loops))] + ";\n"
		case kind == 5:
			fmt.Fprintf(&b, "// call\ndo P%d(%s, %s);\n", random.IntN(3), from, to)
		default:
			fmt.Fprintf(&b, "%d() from %s to %s; // send\n", random.IntN(100), from, to)
		}
	}
	return b.String()
}

func TestRandomProtocolsKeepTheirMeaning(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	branching := 0
	for range 5000 {
		var src string
		for i := range 3 {
			src += pair(fmt.Sprint("P", i), randomBlock(random, 3-i, nil))
		}
		if out, faults := reader.Convert(t, "f", src); faults == nil {
			checkMeaning(t, src)
			branching += min(1, strings.Count(out, "{"))
		}
	}
	if branching < 150 {
		t.Errorf("only %d accepted files have a choice", branching)
	}
}
