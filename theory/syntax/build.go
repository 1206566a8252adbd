package syntax

import (
	"cmp"
	"maps"
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// A builder turns one body into a graph.
type builder struct {
	body   *Body
	faults *fault.List

	nodes    []theory.Node
	scope    map[string]*binding
	bindings []*binding
	jumps    []jump

	mentions  []Ident // the first mention of each role
	mentioned map[string]bool
}

// A binding is a rec or where name. It stands for a node, or for another name.
type binding struct {
	name   theory.Name
	node   int // unbound until known
	alias  *binding
	guards int // the number of messages on the way to a rec
	onPath bool
}

const unbound = -1

// A jump is a place that must hold the node of a name.
type jump struct {
	slot *int
	to   *binding
}

func newBuilder(body *Body, f *fault.List) *builder {
	return &builder{body: body, faults: f, scope: map[string]*binding{}, mentioned: map[string]bool{}}
}

func (b *builder) bind(name Ident, doc string, guards int) *binding {
	x := &binding{name: theory.Name{Text: name.Text, Doc: doc, Pos: name.Pos}, node: unbound, guards: guards}
	b.scope[name.Text] = x
	b.bindings = append(b.bindings, x)
	return x
}

// build returns the graph, or nil after a fault.
func (b *builder) build() *theory.Type {
	for _, w := range b.body.Where {
		if first := b.scope[w.Name.Text]; first != nil {
			b.faults.Errorf(w.Name.Pos, "%s is defined twice, first on line %d", w.Name.Text, first.name.Pos.Line)
		}
		b.bind(w.Name, w.Doc, -1)
	}
	var start int
	b.sequence(b.body.Term, &start, nil, 0)
	for i, w := range b.body.Where {
		b.sequence(w.Term, new(int), []*binding{b.bindings[i]}, 0)
	}
	for _, x := range b.bindings {
		b.followAliases(x)
	}
	if b.faults.Count() > 0 {
		return nil
	}
	for _, j := range b.jumps {
		*j.slot = j.to.node
	}
	for _, x := range b.bindings {
		b.nodes[x.node].Names = append(b.nodes[x.node].Names, x.name)
	}
	b.checkReached(start)
	moveToFront(b.nodes, start)
	return &theory.Type{Nodes: b.nodes}
}

// sequence builds t and stores its node in slot. The pending names stand for it.
func (b *builder) sequence(t *Term, slot *int, pending []*binding, guards int) {
	type shadow struct {
		name  string
		outer *binding
	}
	var shadows []shadow
	defer func() {
		for _, s := range slices.Backward(shadows) {
			if b.scope[s.name] = s.outer; s.outer == nil {
				delete(b.scope, s.name)
			}
		}
	}()
	for {
		switch t.Op {
		case OpRec:
			shadows = append(shadows, shadow{t.Name.Text, b.scope[t.Name.Text]})
			pending, t = append(pending, b.bind(t.Name, t.Doc, guards)), t.Body
			continue
		case OpJump:
			b.jump(t.Name, slot, pending, guards)
			return
		}
		*slot = len(b.nodes)
		for _, x := range pending {
			x.node = *slot
		}
		n := b.node(t)
		b.nodes = append(b.nodes, n)
		if len(t.Arms) == 1 {
			t, slot, pending, guards = t.Arms[0].Next, &n.Branches[0].Next, nil, guards+1
			continue
		}
		for i, arm := range t.Arms {
			b.sequence(arm.Next, &n.Branches[i].Next, nil, guards+1)
		}
		if t.Op == OpIf {
			b.sequence(t.Body, new(int), nil, guards)
			b.sequence(t.Else, new(int), nil, guards)
		}
		return
	}
}

func (b *builder) jump(name Ident, slot *int, pending []*binding, guards int) {
	to := b.scope[name.Text]
	switch {
	case b.faults.Stopped():
	case to == nil:
		hint := text.Suggest(name.Text, append(slices.Sorted(maps.Keys(b.scope)), "end"))
		b.faults.Errorf(name.Pos, "%s is not defined", name.Text).Hint = cmp.Or(hint, "define it with an enclosing rec, or with where")
	case to.guards == guards:
		b.unguarded(name)
	default:
		b.jumps = append(b.jumps, jump{slot, to})
		for _, x := range pending {
			x.alias = to
		}
	}
}

func (b *builder) unguarded(name Ident) {
	b.faults.Errorf(name.Pos, "unguarded recursion: %s comes back to itself with no message in between", name.Text).
		Hint = "send a message inside the loop"
}

// followAliases finds the node of a name that stands for another name.
func (b *builder) followAliases(x *binding) {
	var path []*binding
	for ; x.alias != nil; x = x.alias {
		if x.onPath {
			b.unguarded(Ident{x.name.Text, x.name.Pos})
			break
		}
		x.onPath = true
		path = append(path, x)
	}
	for _, y := range path {
		y.node, y.alias = x.node, nil
	}
}

// node returns the node of an exchange or an end, with its branches unlinked.
func (b *builder) node(t *Term) theory.Node {
	n := theory.Node{Pos: t.Pos}
	if t.Op != OpExchange {
		return n
	}
	n.From, n.To = b.role(t.From), b.role(t.To)
	if n.From == n.To {
		b.faults.Errorf(t.Pos, "%s sends a message to itself", n.From).Hint = "a message goes between two different roles"
	}
	n.Branches = make([]theory.Branch, len(t.Arms))
	labels := map[string]*Arm{}
	for i, arm := range t.Arms {
		if first := labels[arm.Label]; first != nil {
			b.faults.Errorf(arm.Pos, "label %s is repeated in this choice, first at %d:%d", arm.Label, first.Pos.Line, first.Pos.Column).
				Hint = "the receiver tells branches apart by their labels, so give each its own"
		}
		labels[arm.Label] = arm
		m := arm.Message
		m.Fields = slices.Clone(m.Fields)
		for j := range m.Fields {
			m.Fields[j].Type = goType(m.Fields[j].Type)
		}
		n.Branches[i].Message = &m
	}
	return n
}

func (b *builder) role(name Ident) string {
	if name.Text == "" {
		return b.body.Role.Name
	}
	if !b.mentioned[name.Text] {
		b.mentioned[name.Text] = true
		b.mentions = append(b.mentions, name)
	}
	return name.Text
}

// checkReached refuses a where part that no run comes to.
func (b *builder) checkReached(start int) {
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
			b.faults.Errorf(w.Name.Pos, "%s is defined but never used", w.Name.Text).Hint = "remove it, or end a branch with its name"
		}
	}
}

// moveToFront makes start the first node, and keeps the others in order.
func moveToFront(nodes []theory.Node, start int) {
	first := nodes[start]
	copy(nodes[1:], nodes[:start])
	nodes[0] = first
	for _, n := range nodes {
		for i := range n.Branches {
			if next := &n.Branches[i].Next; *next == start {
				*next = 0
			} else if *next < start {
				*next++
			}
		}
	}
}
