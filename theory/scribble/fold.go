package scribble

import (
	"cmp"
	"sort"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// fold returns the declaration of p, given its graph.
func fold(p *protocol, x *expansion) *syntax.Decl {
	t := &theory.Type{Nodes: x.nodes}
	unlabel(t, len(p.roles))

	// FromProtocol makes a where part of each node that two paths share. A
	// scaffold that leads to the start, and then to each place that a call
	// enters or returns to, makes those parts too. It takes the start's index.
	scaffold, start := theory.Node{}, len(t.Nodes)
	scaffold.Branches = []theory.Branch{{Message: new(theory.Message), Next: start}}
	for i, s := range x.states {
		n := &t.Nodes[i]
		if name, ok := x.names[s]; ok {
			n.Names = []theory.Name{name}
		} else if s.at != nil {
			n.Names = []theory.Name{{Text: sequelName(s)}}
		}
		for j := range n.Branches {
			n.Branches[j].Next = cmp.Or(n.Branches[j].Next, start)
		}
		if i > 0 && x.entries[s] {
			scaffold.Branches = append(scaffold.Branches, theory.Branch{Message: new(theory.Message), Next: i})
		}
	}
	t.Nodes, x.states = append(t.Nodes, t.Nodes[0]), append(x.states, x.states[0])
	t.Nodes[0] = scaffold

	d := syntax.FromProtocol(&theory.Protocol{Doc: p.doc, Type: t})
	d.Name, d.Pos = p.name, p.pos
	for _, role := range p.roles {
		d.Roles = append(d.Roles, theory.Role{Name: role.Text, Pos: role.Pos})
	}
	body := d.Bodies[0]
	body.Term = body.Term.Arms[0].Next
	locate(body, t, x.states, start)
	// The parts read best in the order of the source.
	sort.SliceStable(body.Where, func(i, j int) bool { return body.Where[i].Name.Pos.Before(body.Where[j].Name.Pos) })
	return d
}

// locate gives the terms of a body, which unfolds t from start, the places and
// the comments of their states.
func locate(body *syntax.Body, t *theory.Type, states []state, start int) {
	type pair struct {
		term *syntax.Term
		node int
	}
	parts := map[string]*syntax.Where{}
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
		case syntax.OpExchange:
			term.Pos, term.Close = n.Pos, s.at.close
			term.From.Pos, term.To.Pos = s.at.roles[0].Pos, s.at.roles[len(s.at.roles)-1].Pos
			for i, arm := range term.Arms {
				if arm.Next.Op == syntax.OpEnd || arm.Next.Op == syntax.OpJump {
					arm.Next = &syntax.Term{Op: arm.Next.Op, Pos: arm.Pos, Name: syntax.Ident{Text: arm.Next.Name.Text, Pos: arm.Pos}}
				}
				work = append(work, pair{arm.Next, n.Branches[i].Next})
			}
		}
	}
}
