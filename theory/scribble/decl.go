package scribble

import (
	"cmp"
	"slices"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// decl writes the graph as a declaration. It changes x.
func (x *expansion) decl() *syntax.Decl {
	p, t := x.root, &theory.Type{Nodes: x.nodes}
	makeValueMessages(t, len(p.roles))
	roles := x.activeRoles()

	// Each state that a call enters or returns to should be a where part, and
	// FromProtocol makes one of each node that two paths lead to. So a temporary
	// root is put in front, with a branch to the start and one to each such state.
	// The root must be node 0, so the start moves to the end.
	root, start := theory.Node{From: "root", To: "root"}, len(t.Nodes)
	root.Branches = []theory.Branch{{Message: new(theory.Message), Next: start}}
	for i, s := range x.states {
		n := &t.Nodes[i]
		if name, ok := x.names[s]; ok {
			n.Names = []theory.Name{name}
		} else if s.at != nil {
			n.Names = []theory.Name{{Text: continuationName(s)}}
		}
		for j := range n.Branches {
			n.Branches[j].Next = cmp.Or(n.Branches[j].Next, start)
		}
		if i > 0 && x.entries[s] {
			root.Branches = append(root.Branches, theory.Branch{Message: new(theory.Message), Next: i})
		}
	}
	t.Nodes, x.states = append(t.Nodes, t.Nodes[0]), append(x.states, x.states[0])
	t.Nodes[0] = root

	d := syntax.FromProtocol(&theory.Protocol{Doc: p.doc, Type: t})
	d.Name, d.Pos, d.Roles = p.name, p.pos, roles
	body := d.Bodies[0]
	body.Term = body.Term.Arms[0].Next
	locate(body, t, x.states, start)
	// The parts read best in the order of the source.
	slices.SortStableFunc(body.Where, func(a, b *syntax.Where) int { return a.Name.Pos.Compare(b.Name.Pos) })
	return d
}

// activeRoles returns the roles that send or receive, and warns about the others.
func (x *expansion) activeRoles() []theory.Role {
	active := map[string]bool{}
	for _, n := range x.nodes {
		for _, b := range n.Branches {
			active[b.From], active[b.To] = true, true
		}
	}
	var roles []theory.Role
	for _, role := range x.root.roles {
		if active[role.Text] {
			roles = append(roles, theory.Role{Name: role.Text, Pos: role.Pos})
		} else {
			x.faults.Warnf(fault.Unused, role.Pos, "role %s never sends or receives, and is left out", role.Text)
		}
	}
	return roles
}

// locate gives the terms of a body the positions and the docs that they have in the
// source. The body was made from t, whose nodes have those states, and its term is
// that of the node start.
func locate(body *syntax.Body, t *theory.Type, states []state, start int) {
	type pair struct {
		term *syntax.Term
		node int
	}
	parts := map[string]*syntax.Where{} // those not yet visited
	for _, w := range body.Where {
		parts[w.Name.Text] = w
	}
	for work := []pair{{body.Term, start}}; len(work) > 0; work = work[1:] {
		term, n, s := work[0].term, &t.Nodes[work[0].node], states[work[0].node]
		var name theory.Name
		if n.Names != nil {
			name = n.Names[0]
		}
		name.Pos = cmp.Or(name.Pos, n.Pos)
		switch w := parts[term.Name.Text]; term.Op {
		case syntax.OpRec:
			term.Pos, term.Name.Pos, term.Doc = name.Pos, name.Pos, name.Doc
			work = append(work, pair{term.Body, work[0].node})
		case syntax.OpJump:
			if w != nil {
				delete(parts, w.Name.Text)
				w.Name.Pos, w.Doc = name.Pos, name.Doc
				work = append(work, pair{w.Term, work[0].node})
			}
		case syntax.OpExchange, syntax.OpChoice:
			for i, arm := range locateExchange(term, s.at) {
				work = append(work, pair{arm.Next, n.Branches[i].Next})
			}
		}
	}
}

// locateExchange sets the positions of an exchange or a choice that was made from
// the statement s, and returns all its arms.
func locateExchange(term *syntax.Term, s *statement) []*syntax.Arm {
	term.Pos, term.Close = s.pos, s.close
	term.From.Pos, term.To.Pos = s.roles[0].Pos, s.roles[len(s.roles)-1].Pos
	arms := term.Arms
	for _, option := range term.Options {
		pos := option.Arms[0].Pos
		option.From.Pos, option.To.Pos = pos, pos
		if len(option.Arms) == 1 {
			option.Pos = pos
		} else {
			// The source has no such braces. Comments go with the arms inside them.
			option.Close = option.Arms[len(option.Arms)-1].Pos
		}
		arms = append(arms, option.Arms...)
	}
	for _, arm := range arms {
		// An end or a jump has no text of its own, and may be shared between arms.
		if next := arm.Next; next.Op == syntax.OpEnd || next.Op == syntax.OpJump {
			arm.Next = &syntax.Term{Op: next.Op, Pos: arm.Pos, Name: syntax.Ident{Text: next.Name.Text, Pos: arm.Pos}}
		}
	}
	return arms
}
