package process

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// Check returns nil if each process has the type of its role in spec, with
// subsumption (the paper's "Typing rules for processes"). To check s against a
// protocol, pass its projection. Check does not ask whether spec is live.
//
// A label of a process has no payload. Where spec has Add(x, y int), a process
// has the label Add and then one value for each field, in order. One process
// plays a family. A role that only s or only spec has must do nothing.
//
// The error is a [theory.Diagnostics] or a [*theory.LimitError].
func (s *Session) Check(spec *theory.Context, limit theory.Limit) error {
	t := newTyping(s, limit, "checking")
	if err := t.err(); err != nil {
		return err
	}
	reached, mismatches := t.followSpec(spec)
	for _, d := range mismatches {
		t.faults.add(d)
	}
	if t.err() == nil {
		// For a conditional that was reached, spec is the type of both branches.
		t.mustIncludeAll(s.conditionals(func(node int) bool { return reached[node] }))
	}
	if t.err() == nil {
		t.ensureLabels()
	}
	return t.err()
}

// followSpec walks each process together with its type in spec, and gives its values
// the sorts that spec has. It returns which nodes it reached, and an error for each
// role that departs from its type.
func (t *typing) followSpec(spec *theory.Context) (reached []bool, mismatches theory.Diagnostics) {
	reached = make([]bool, len(t.nodes))
	types := map[string]*theory.Type{}
	for i, r := range spec.Roles {
		types[r.Name] = spec.Types[i]
	}
	for _, r := range t.roles {
		f := &roleChecker{typing: t, role: r, protocol: spec.Name, local: types[r.Name], seen: map[pair]bool{}}
		if d := f.walk(reached); d != nil {
			mismatches = append(mismatches, d)
		}
		delete(types, r.Name)
	}
	missing := &theory.Context{Name: spec.Name}
	for _, r := range spec.Roles {
		if local := types[r.Name]; local != nil {
			missing.Roles, missing.Types = append(missing.Roles, r), append(missing.Types, local)
		}
	}
	return reached, append(mismatches, theory.Conforms(&theory.Context{Name: t.decl.Name.Text, Pos: t.decl.Name.Pos}, missing)...)
}

// A roleChecker checks one process against one local type. It searches, breadth
// first, the pairs of a node of the process and a position in the type that the same
// messages lead to.
type roleChecker struct {
	*typing
	role     role
	protocol string
	local    *theory.Type // nil if the protocol lacks the role
	pairs    []pair       // in the order in which they were found
	links    []link       // for each pair, how it was reached
	seen     map[pair]bool
}

// A pair is a node of a process, and the position that the type is at there.
type pair struct {
	node int
	typePosition
}

// A typePosition is a node of a type. A process sends a label and its fields one
// after another, so it may also be a field of a branch whose label has been sent.
type typePosition struct {
	state  int
	branch *theory.Branch
	field  int
}

// visit adds p to the search, unless it is known. A position after the last field is
// that of the next node.
func (f *roleChecker) visit(p pair, via link) {
	if p.branch != nil && p.field == len(p.branch.Fields) {
		p.typePosition = typePosition{state: p.branch.Next}
	}
	if !f.seen[p] {
		f.seen[p], f.pairs, f.links = true, append(f.pairs, p), append(f.links, via)
		f.charge(0)
	}
}

// walk runs the search, and marks the nodes that it reaches. It returns the first
// mismatch, with the run that leads to it, or nil.
func (f *roleChecker) walk(reached []bool) *theory.Diagnostic {
	f.visit(pair{node: f.role.start}, link{})
	for id := 0; id < len(f.pairs) && f.budget >= 0; id++ {
		p := f.pairs[id]
		reached[p.node] = true
		if d := f.step(id, p); d != nil {
			d.Run = f.runTo(id, f.links)
			return d
		}
	}
	return nil
}

// expected returns what must happen at p. A field is a value message.
func (f *roleChecker) expected(p typePosition) theory.Node {
	if f.local == nil {
		return theory.Node{}
	}
	n := f.local.Nodes[p.state]
	if p.branch != nil {
		fields := p.branch.Fields[p.field : p.field+1]
		n.Pos = cmp.Or(fields[0].Pos, p.branch.Pos)
		n.Branches = []theory.Branch{{Message: &theory.Message{Fields: fields, Pos: n.Pos}}}
	}
	return n
}

// step checks the pair p, whose index is id, and visits the pairs that follow it. A
// process must send a label that its type has, and receive all that its type has.
func (f *roleChecker) step(id int, p pair) *theory.Diagnostic {
	n := &f.nodes[p.node]
	if n.form == conditional {
		for _, a := range n.arms {
			f.visit(pair{a.next, p.typePosition}, link{from: id})
		}
		return nil
	}
	want, got := f.expected(p.typePosition), f.typeNode(n)
	if n.form == inaction && want.IsEnd() {
		return nil
	}
	if want.IsEnd() || got.From != want.From || got.To != want.To {
		return f.explainMismatch(p)
	}
	if n.sends() && want.Branch(n.arms[0].Label) == nil {
		return f.explainMismatch(p)
	}
	for i := range want.Branches {
		b := &want.Branches[i]
		a := n.arm(b.Label)
		if a == nil && n.sends() {
			continue
		} else if a == nil {
			return f.explainMismatch(p)
		}
		next := typePosition{state: p.state, branch: b}
		if n.hasValue() {
			if d := f.requireSort(n, b.Message); d != nil {
				return d
			}
			next = typePosition{p.state, cmp.Or(p.branch, b), p.field + 1}
		}
		f.visit(pair{a.next, next}, link{id, n, a})
	}
	return nil
}

// requireSort gives the value at n the sort of the value message m, or returns why
// it cannot have that sort.
func (f *roleChecker) requireSort(n *node, m *theory.Message) *theory.Diagnostic {
	name := m.Fields[0].Type
	d := constraint{allows: opaque, opaque: name, reason: f.protocol + " has " + name, pos: m.Pos}
	if s := sortNamed(name); s != nil {
		d.allows = s.set()
	}
	c := f.require(n.cell, d)
	if c == nil {
		return nil
	}
	mismatch := fault.New(theory.CodeNotSubtype, n.pos, "%s does not follow %s", f.role.Name, f.protocol)
	mismatch.Notes = []string{fmt.Sprintf("%s %s, which cannot have the sort %s", f.role.Name, n.action("sends", "receives"), name)}
	if d.allows == opaque {
		mismatch.Hint = "a process can only receive a value of that type and pass it on"
	}
	return c.explain(mismatch)
}

// explainMismatch says how the process and the type differ at p. It lets
// [theory.Conforms] compare just their next steps, so that the message is the same
// as for a context.
func (f *roleChecker) explainMismatch(p pair) *theory.Diagnostic {
	n := &f.nodes[p.node]
	got := f.typeNode(n)
	for i := range n.arms {
		got.Branches = append(got.Branches, theory.Branch{Message: f.message(n, &n.arms[i])})
	}
	oneStep := func(name string, n theory.Node) *theory.Context {
		n.Branches = slices.Clone(n.Branches)
		for i, b := range n.Branches {
			m := *b.Message
			if m.Label != "" {
				m.Fields = nil
			}
			n.Branches[i] = theory.Branch{Message: &m, Next: 1}
		}
		return &theory.Context{Name: name, Roles: []theory.Role{f.role.Role}, Types: []*theory.Type{{Nodes: []theory.Node{n, {}}}}}
	}
	spec := &theory.Context{Name: f.protocol}
	if f.local != nil {
		spec = oneStep(f.protocol, f.expected(p.typePosition))
	}
	d := theory.Conforms(oneStep(f.decl.Name.Text, got), spec)[0]
	if p.branch != nil {
		d.Hint = fieldsHint(f.role.Name, &f.local.Nodes[p.state], p.branch.Message)
	}
	return d
}

// fieldsHint shows how a process writes m, a message of want.
func fieldsHint(self string, want *theory.Node, m *theory.Message) string {
	lead := want.From + " ? "
	if want.From == self {
		lead = want.To + " ! "
	}
	steps := []string{lead + m.Label}
	for i, field := range m.Fields {
		steps = append(steps, lead+"["+cmp.Or(field.Name, fmt.Sprint("x", i+1))+"]")
	}
	return fmt.Sprintf("a process writes %s as its label and then each field: %s", m, strings.Join(steps, "; "))
}
