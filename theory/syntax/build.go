package syntax

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// A builder turns one body into a template. It numbers the nodes in source order,
// and fills in the targets of jumps at the end, when all names have their nodes.
type builder struct {
	*resolver
	*template
	body *Body

	scope    map[string]*binding // the names that a jump can use here
	bindings []*binding          // the where names, and then the rec names
	jumps    []jump
	inWhere  bool  // a where part is being built
	block    *Term // the each block being built, if any
}

// build returns the template of a body of d.
func (r *resolver) build(d *Decl, body *Body) *template {
	t := &template{
		decl: d, self: body.Role.Name,
		placeholders: map[int]*Term{}, callAt: map[int]*call{}, mentioned: map[string]bool{},
	}
	b := &builder{resolver: r, template: t, body: body, scope: map[string]*binding{}}
	known := r.faults.Count()
	b.bindWhereNames()
	var start int
	b.sequence(body.Term, &start, nil, 0)
	b.inWhere = true
	for i, w := range body.Where {
		b.sequence(w.Term, new(int), []*binding{b.bindings[i]}, 0)
	}
	b.resolveJumps()
	if r.faults.Count() == known {
		b.checkReached(start)
		b.moveToFront(start)
	}
	t.faulty = r.faults.Count() > known
	if !t.faulty {
		r.budget.Allow(t.cost())
	}
	return t
}

// sequence builds the nodes of t, and stores the index of its first one in slot.
// The pending names stand for that node. The guards are the statements that have
// been passed since the start of the body or where part.
func (b *builder) sequence(t *Term, slot *int, pending []*binding, guards int) {
	var recs []*binding
	defer func() { b.unbind(recs) }()
	for {
		switch t.Op {
		case OpRec:
			x := b.bind(t.Name, t.Doc, guards)
			recs, pending, t = append(recs, x), append(pending, x), t.Body
			continue
		case OpJump:
			b.jump(t.Name, slot, pending, guards)
			return
		}
		*slot = len(b.nodes)
		for _, x := range pending {
			x.node = *slot
		}
		n, children := b.node(t)
		b.nodes = append(b.nodes, n)
		if t.Op == OpIf {
			b.sequence(t.Body, new(int), nil, guards)
			b.sequence(t.Else, new(int), nil, guards)
		}
		if len(children) == 0 {
			return
		}
		last, outer := len(children)-1, b.block
		if t.Op == OpEach {
			b.block = t
		}
		for i, child := range children[:last] {
			b.sequence(child, &n.Branches[i].Next, nil, guards+1)
		}
		b.block = outer
		t, slot, pending, guards = children[last], &n.Branches[last].Next, nil, guards+1
	}
}

// node returns the node of t, which will be the next in the template, and the term
// that follows each of its branches.
func (b *builder) node(t *Term) (theory.Node, []*Term) {
	var children []*Term
	switch t.Op {
	case OpExchange:
		return b.exchange(t)
	case OpChoice:
		return b.choice(t)
	case OpEach:
		b.role(t.Name)
		children = []*Term{t.Body, t.Next}
	case OpDo:
		children = b.call(t)
	case OpReturn:
	default:
		return theory.Node{Pos: t.Pos}, nil
	}
	b.placeholders[len(b.nodes)] = t
	return theory.Node{Pos: t.Pos, Branches: make([]theory.Branch, len(children))}, children
}

// call records the do at t, and returns the terms that can follow it.
func (b *builder) call(t *Term) []*Term {
	c := &call{Term: t, caller: b.template, node: len(b.nodes), exitIndex: map[string]int{}}
	b.calls = append(b.calls, c)
	for _, role := range t.Roles {
		b.role(Ident{role.Name, role.Pos})
	}
	b.indexRoles(t.Roles, "passed")
	children := []*Term{t.Next}
	if t.Exits != nil {
		// Nothing follows the braces, so if the callee ends, the caller does too.
		children[0] = &Term{Pos: t.Close}
	}
	for i, exit := range t.Exits {
		if first, repeated := c.exitIndex[exit.Name.Text]; repeated {
			d := b.faults.Errorf(fault.Duplicate, exit.Name.Pos, "this call has two branches for %s", exit.Name.Text)
			d.AddNote(t.Exits[first].Name.Pos, "the first is here")
		}
		c.exitIndex[exit.Name.Text], children = i, append(children, exit.Term)
	}
	return children
}

// role records a mention of a role, and returns its name. The role that a local
// type leaves unnamed is its own.
func (b *builder) role(name Ident) string {
	if name.Text == "" {
		return b.self
	}
	if !b.mentioned[name.Text] {
		b.mentioned[name.Text] = true
		b.mentions = append(b.mentions, name)
	}
	return name.Text
}

// checkReached refuses a where part that no run from the node start comes to.
func (b *builder) checkReached(start int) {
	if len(b.body.Where) == 0 {
		return
	}
	reached := make([]bool, len(b.nodes))
	reached[start] = true
	for work := []int{start}; len(work) > 0; work = work[1:] {
		for _, branch := range b.nodes[work[0]].Branches {
			if !reached[branch.Next] {
				reached[branch.Next] = true
				work = append(work, branch.Next)
			}
		}
	}
	for i, w := range b.body.Where {
		if !reached[b.bindings[i].node] {
			b.faults.Errorf(fault.Unused, w.Name.Pos, "%s is defined but never used", w.Name.Text).Hint = "remove it, or end a branch with its name"
		}
	}
}

// moveToFront makes start the first node, and keeps the others in order. It is
// another node only if the body begins with a jump to a where part.
func (b *builder) moveToFront(start int) {
	moved := func(node int) int {
		if node == start {
			return 0
		} else if node < start {
			return node + 1
		}
		return node
	}
	if start > 0 {
		b.nodes = slices.Concat(b.nodes[start:start+1], b.nodes[:start], b.nodes[start+1:])
		for _, n := range b.nodes {
			for i := range n.Branches {
				n.Branches[i].Next = moved(n.Branches[i].Next)
			}
		}
		placeholders := map[int]*Term{}
		for node, t := range b.placeholders {
			placeholders[moved(node)] = t
		}
		b.placeholders = placeholders
	}
	for _, c := range b.calls {
		c.node = moved(c.node)
		b.callAt[c.node] = c
	}
}
