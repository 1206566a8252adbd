package syntax

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// FromProtocol returns a declaration that resolves to a type equal to p's, and
// whose size is linear in it. Loops become rec, and shared parts where. It
// leaves out the roles that never act.
func FromProtocol(p *theory.Protocol) *Decl {
	d := &Decl{Kind: ProtocolDecl, Name: Ident{Text: p.Name}, Doc: p.Doc, Bodies: []*Body{bodyOf(p.Type, theory.Role{})}}
	acts := map[string]bool{}
	for _, n := range p.Type.Nodes {
		for i := range n.Branches {
			step := n.Step(i)
			acts[step.From], acts[step.To] = true, true
		}
	}
	for _, r := range p.Roles {
		if acts[r.Name] {
			d.Roles = append(d.Roles, r)
		}
	}
	return d
}

// FromContext is like [FromProtocol] for a context, and keeps all its roles.
func FromContext(c *theory.Context) *Decl {
	d := &Decl{Kind: ContextDecl, Name: Ident{Text: c.Name}, Doc: c.Doc}
	for i, r := range c.Roles {
		d.Bodies = append(d.Bodies, bodyOf(c.Types[i], r))
	}
	return d
}

// bodyOf returns t as a body: the local type of role or, if that has no name, a
// global type.
func bodyOf(t *theory.Type, role theory.Role) *Body {
	nodes := nestBlocks(t)
	tree := newSpanningTree(nodes)
	terms := make([]Term, len(nodes))
	heads := make([]*Term, len(nodes)) // each node's term, inside its rec if it has one
	body := &Body{Role: role}
	for _, i := range tree.order {
		v := &tree.vertices[i]
		if heads[i] = &terms[i]; v.shared {
			body.Where = append(body.Where, &Where{Name: Ident{Text: v.name}, Term: &terms[i]})
		} else if v.loop {
			heads[i] = &Term{Op: OpRec, Name: Ident{Text: v.name}, Body: &terms[i]}
		}
	}
	// A rec is written at the edge of the tree that leads to it. Other edges jump.
	termAt := func(from, to int) *Term {
		if v := &tree.vertices[to]; v.shared || v.loop && v.parent != from {
			return &Term{Op: OpJump, Name: Ident{Text: v.name}}
		}
		return heads[to]
	}
	body.Term = termAt(-1, 0)
	for _, i := range tree.order {
		terms[i] = termOf(&nodes[i], role.Name, func(to int) *Term { return termAt(i, to) })
	}
	return body
}

// nestBlocks returns the nodes of t in the shape of the text. There an each block
// ends in "end", and what follows it hangs on its beginning, as a second branch.
func nestBlocks(t *theory.Type) []theory.Node {
	if !slices.ContainsFunc(t.Nodes, func(n theory.Node) bool { return n.Has(theory.KindEnter) }) {
		return t.Nodes
	}
	nodes := slices.Clone(t.Nodes)
	for i, n := range t.Nodes {
		if n.Has(theory.KindLeave) {
			nodes[i] = theory.Node{}
		} else if n.Has(theory.KindEnter) {
			after := theory.Branch{Message: n.Branches[0].Message, Next: len(t.Nodes)}
			if leave := t.EachEnd(i); leave >= 0 {
				after.Next = t.Nodes[leave].Branches[0].Next
			}
			nodes[i].Branches = []theory.Branch{n.Branches[0], after}
		}
	}
	return append(nodes, theory.Node{}) // the end after a block that never ends
}

// termOf returns the term of n in the type of self. The function next returns the
// term for the target of a branch.
func termOf(n *theory.Node, self string, next func(node int) *Term) Term {
	if n.IsEnd() {
		return Term{}
	}
	if n.Has(theory.KindEnter) {
		return Term{Op: OpEach, Name: Ident{Text: n.To}, Doc: n.Branches[0].Doc, Body: next(n.Branches[0].Next), Next: next(n.Branches[1].Next)}
	}
	// Neighbouring branches between the same roles make one option of a choice.
	var options []*Term
	var previous theory.Step
	for i, b := range n.Branches {
		step := n.Step(i)
		if step.Kind == theory.KindClosed {
			options = append(options, new(Term))
			continue
		}
		if i == 0 || step.From != previous.From || step.To != previous.To {
			option := &Term{Op: OpExchange}
			if step.From != self {
				option.From.Text = step.From
			}
			if step.To != self {
				option.To.Text = step.To
			}
			options = append(options, option)
		}
		option := options[len(options)-1]
		option.Arms, previous = append(option.Arms, &Arm{Message: *b.Message, Next: next(b.Next)}), step
	}
	if len(options) == 1 {
		return *options[0]
	}
	return Term{Op: OpChoice, Options: options}
}
