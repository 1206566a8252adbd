package syntax

import (
	"strconv"
	"unicode"
	"unicode/utf8"

	"github.com/mpstgen/mpstgen/theory"
)

// FromProtocol returns a declaration that resolves to a type equal to p's, and
// whose size is linear in it. Loops become rec, and shared parts where. It
// leaves out the roles that never act.
func FromProtocol(p *theory.Protocol) *Decl {
	d := &Decl{Kind: ProtocolDecl, Name: Ident{Text: p.Name}, Doc: p.Doc, Bodies: []*Body{unfold(p.Type, theory.Role{})}}
	acts := map[string]bool{}
	for _, n := range p.Type.Nodes {
		if !n.IsEnd() {
			acts[n.From], acts[n.To] = true, true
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
		d.Bodies = append(d.Bodies, unfold(c.Types[i], r))
	}
	return d
}

const (
	// deepestChoice is how far choices nest before the rest becomes a where part.
	deepestChoice = 12
	// longestRepeat is the most messages before an end that are written out
	// again, which reads better than a name.
	longestRepeat = 4
)

// A spot is what an unfolder knows about a node.
type spot struct {
	parent  int    // in the tree of a depth-first search
	via     string // the label that leads there from the parent
	depth   int    // of choices within its part
	part    int    // the node that heads its part
	open    bool   // on the search's path
	loop    bool   // a back edge leads to it
	shared  bool   // it heads a where part
	visited bool
	name    string
	// spare is the nearest name above that is not printed, as when the first
	// round of a loop is unrolled and the name stays with that.
	spare string
}

type unfolder struct {
	nodes []theory.Node
	spots []spot
	order []int    // preorder
	backs [][2]int // back edges
	taken map[string]int
}

func unfold(t *theory.Type, role theory.Role) *Body {
	u := &unfolder{nodes: t.Nodes, spots: make([]spot, len(t.Nodes)), taken: map[string]int{}}
	u.search()
	u.split()
	terms := make([]Term, len(t.Nodes))
	heads := make([]*Term, len(t.Nodes)) // each node's term, inside its rec if it has one
	body := &Body{Role: role}
	for _, i := range u.order {
		s := &u.spots[i]
		if s.parent >= 0 {
			s.spare = u.spots[s.parent].spare
		}
		if names := t.Nodes[i].Names; len(names) > 0 && !reserved[names[0].Text] {
			s.spare = names[0].Text
		} else if s.shared && !s.loop {
			s.spare = ""
		}
		if heads[i] = &terms[i]; s.shared || s.loop {
			s.name, s.spare = u.name(s), ""
		}
		if s.shared {
			body.Where = append(body.Where, &Where{Name: Ident{Text: s.name}, Term: &terms[i]})
		} else if s.loop {
			heads[i] = &Term{Op: OpRec, Name: Ident{Text: s.name}, Body: &terms[i]}
		}
	}
	// The first edge to a rec is the one that the search took, and holds it.
	refer := func(from, to int) *Term {
		s := &u.spots[to]
		if s.shared || s.loop && s.parent != from {
			return &Term{Op: OpJump, Name: Ident{Text: s.name}}
		}
		return heads[to]
	}
	body.Term = refer(-1, 0)
	for _, i := range u.order {
		n, term := &t.Nodes[i], &terms[i]
		for _, b := range n.Branches {
			term.Op = OpExchange
			term.Arms = append(term.Arms, &Arm{Message: *b.Message, Next: refer(i, b.Next)})
		}
		if n.From != role.Name {
			term.From.Text = n.From
		}
		if n.To != role.Name {
			term.To.Text = n.To
		}
	}
	return body
}

// search finds the loops, and the nodes that several paths share.
func (u *unfolder) search() {
	type frame struct{ node, branch int }
	u.spots[0], u.order = spot{parent: -1, open: true, visited: true}, []int{0}
	for path := []frame{{0, 0}}; len(path) > 0; {
		top := &path[len(path)-1]
		from, branches := top.node, u.nodes[top.node].Branches
		if top.branch == len(branches) {
			u.spots[from].open, path = false, path[:len(path)-1]
			continue
		}
		b := branches[top.branch]
		top.branch++
		switch s := &u.spots[b.Next]; {
		case !s.visited:
			*s = spot{parent: from, via: b.Label, open: true, visited: true}
			u.order, path = append(u.order, b.Next), append(path, frame{b.Next, 0})
		case s.open:
			s.loop, u.backs = true, append(u.backs, [2]int{from, b.Next})
		case !u.endsSoon(b.Next):
			s.shared = true
		}
	}
}

func (u *unfolder) endsSoon(node int) bool {
	for range longestRepeat {
		if branches := u.nodes[node].Branches; len(branches) == 1 {
			node = branches[0].Next
		}
	}
	return u.nodes[node].IsEnd()
}

// split cuts off deep parts. A where part sees no rec outside it, so if a loop
// then spans two parts, all loops become where parts.
func (u *unfolder) split() {
	for _, i := range u.order[1:] {
		s, parent := &u.spots[i], &u.spots[u.spots[i].parent]
		s.part, s.depth = parent.part, parent.depth
		if len(u.nodes[i].Branches) > 1 {
			s.depth++
		}
		if s.shared || s.depth > deepestChoice {
			s.shared, s.part, s.depth = true, i, 0
		}
	}
	spans := false
	for _, edge := range u.backs {
		head := u.spots[edge[1]]
		spans = spans || !head.shared && head.part != u.spots[edge[0]].part
	}
	for _, edge := range u.backs {
		u.spots[edge[1]].shared = u.spots[edge[1]].shared || spans
	}
}

// name returns an unused name for a node, from the type's own words if it can.
func (u *unfolder) name(s *spot) string {
	base := "Rest"
	switch first, size := utf8.DecodeRuneInString(s.via); {
	case s.spare != "":
		base = s.spare
	case s.loop:
		base = "Loop"
	case s.via != "":
		base = "After" + string(unicode.ToUpper(first)) + s.via[size:]
	}
	name := base
	for u.taken[name] > 0 {
		u.taken[base]++
		name = base + "_" + strconv.Itoa(u.taken[base])
	}
	u.taken[name] = 1
	return name
}
