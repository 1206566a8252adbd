package randtype

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory"
)

// Forms is a set of the forms that the paper lacks.
type Forms uint8

// The forms, which may be combined with |.
const (
	// Receivers is a choice among several receivers.
	Receivers Forms = 1 << iota
	// Optional is roles that may be left out.
	Optional
	// Each is each blocks. It makes one role a family in most protocols.
	Each
	// Losses is "if lost" branches.
	Losses

	AllForms = Receivers | Optional | Each | Losses
)

// A formGrower builds a global type with some of the Forms, from the top down.
//
// A uniformly random type is hardly ever projectable, so it mostly lets those
// roles send that know which branches were taken. It strays now and then, since
// the types that break just one rule are those that test the checker.
type formGrower struct {
	*source
	t     *theory.Type
	roles []theory.Role
	// fallible holds the roles whose messages mostly come with an "if lost".
	fallible map[string]bool
}

// A scope is what a formGrower knows at the place where it adds a term.
type scope struct {
	above    []int         // the nodes that a loop may go back to
	roles    []theory.Role // those that may act
	informed []theory.Role // those that know how the type got here
	lost     []string      // those whose "if lost" was taken on the way
	leave    int           // inside an each block, the node that ends it; otherwise 0
}

func (s *source) protocolWithForms(firstRole rune) *theory.Protocol {
	g := &formGrower{source: s, t: new(theory.Type), fallible: map[string]bool{}}
	families := s.Families
	if s.Forms&Each != 0 && (s.Forms == Each || s.chance(2)) {
		families = max(families, 1)
	}
	for i := range max(2+s.IntN(s.Roles-1), 2+s.IntN(s.Roles-1)) {
		r := theory.Role{Name: string(firstRole + rune(i)), Family: 0 < i && i <= families}
		r.Optional = s.Forms&Optional != 0 && !r.Family && (i > 0 && s.IntN(3) > 0 || s.chance(6))
		g.fallible[r.Name] = s.Forms&Losses != 0 && s.IntN(5) < 2
		g.roles = append(g.roles, r)
	}
	g.grow(s.Size/2+s.IntN(s.Size/2+1), scope{roles: g.roles, informed: g.roles})
	return &theory.Protocol{Name: "Random", Roles: actingRoles(g.roles, g.t), Type: g.t}
}

// actingRoles returns the roles that some branch of t names.
func actingRoles(roles []theory.Role, t *theory.Type) []theory.Role {
	return slices.DeleteFunc(slices.Clone(roles), func(r theory.Role) bool {
		return !slices.ContainsFunc(t.Nodes, func(n theory.Node) bool { return n.From == r.Name || n.To == r.Name || n.Involves(r.Name) })
	})
}

// reserve adds an end, which the caller may replace.
func (g *formGrower) reserve() int {
	g.t.Nodes = append(g.t.Nodes, theory.Node{})
	return len(g.t.Nodes) - 1
}

// grow adds a term of about that size, and returns its start.
func (g *formGrower) grow(size int, in scope) int {
	switch {
	case size > 0 && len(g.t.Nodes) < 2*g.Size || len(in.above) == 0:
	case g.chance(3):
		return pick(g.source, in.above)
	case in.leave != 0:
		return in.leave
	default:
		return g.reserve()
	}
	from := pick(g.source, in.informed)
	if g.chance(8) {
		from = pick(g.source, in.roles)
	}
	receivers := slices.DeleteFunc(slices.Clone(in.roles), func(r theory.Role) bool { return r == from || r.Family && from.Family })
	to := pick(g.source, receivers)
	at := g.reserve()
	in.above = append(slices.Clip(in.above), at)
	if g.Forms&Each != 0 && in.leave == 0 && (from.Family || to.Family) && !g.chance(3) {
		if from.Family {
			from, to = to, from
		}
		g.growEach(at, from, to, size, in)
	} else {
		g.growChoice(at, from, to, receivers, size, in)
	}
	return at
}

// growChoice fills in the node at with one or more messages of from.
func (g *formGrower) growChoice(at int, from, to theory.Role, receivers []theory.Role, size int, in scope) {
	count, inLockstep := 1, in.leave == 0 && (from.Family || to.Family)
	if g.IntN(5) < 2 && (!from.Family || !inLockstep || g.chance(10)) {
		count = 2 + g.IntN(4)/3
	}
	var messages []*theory.Message
	spreads := g.Forms&Receivers != 0 && g.chance(2)
	for _, i := range g.Perm(len(labels))[:count] {
		m := g.message(labels[i])
		m.From, m.To = from.Name, to.Name
		if other := pick(g.source, receivers); spreads && (!other.Family && !to.Family || g.chance(10)) {
			m.To = other.Name
		}
		messages = append(messages, m)
	}
	oneReceiver := !slices.ContainsFunc(messages, func(m *theory.Message) bool { return m.To != messages[0].To })
	if g.fallible[from.Name] && oneReceiver && !g.chance(4) && (!inLockstep || g.chance(10)) {
		loss := &theory.Message{Kind: theory.KindLost, From: from.Name, To: messages[0].To}
		if slices.Contains(in.lost, from.Name) && g.chance(2) || g.chance(40) {
			messages = nil
		}
		messages = append(messages, loss)
	}
	var branches []theory.Branch
	for _, m := range messages {
		next := g.grow(g.IntN(2)+(size-2)/len(messages), in.after(m, len(messages) > 1))
		branches = append(branches, theory.Branch{Message: m, Next: next})
	}
	g.t.Nodes[at] = theory.NewNode(theory.Pos{}, branches)
}

// after returns the scope that follows m, which may be one of several branches.
func (in scope) after(m *theory.Message, isChoice bool) scope {
	if m.Kind == theory.KindLost {
		in.lost = append(slices.Clip(in.lost), m.From)
	}
	knewBefore := in.informed
	in.informed = slices.DeleteFunc(slices.Clone(in.roles), func(r theory.Role) bool {
		return r.Name != m.From && r.Name != m.To && (isChoice || !slices.Contains(knewBefore, r))
	})
	return in
}

// growEach fills in the node at with an each block, and what follows it.
func (g *formGrower) growEach(at int, hub, family theory.Role, size int, in scope) {
	oneBranch := func(kind theory.Kind, next int) theory.Node {
		return theory.Node{From: hub.Name, To: family.Name, Branches: []theory.Branch{{Message: &theory.Message{Kind: kind}, Next: next}}}
	}
	leave, pair := g.reserve(), []theory.Role{hub, family}
	body := g.grow(1+g.IntN(min(size, 4)+1), scope{roles: pair, informed: pair, lost: in.lost, leave: leave})
	g.t.Nodes[at] = oneBranch(theory.KindEnter, body)
	g.t.Nodes[leave] = oneBranch(theory.KindLeave, at)
	if g.t.EachEnd(at) >= 0 {
		next := g.grow(size-3, in)
		g.t.Nodes[leave] = oneBranch(theory.KindLeave, next)
	} else {
		g.t.Nodes[leave] = theory.Node{}
	}
}

// mutateWithForms changes one node of t in place, or leaves it. The result need
// not be well-formed. The owner is the role whose type t is, or "" for a protocol.
func (s *source) mutateWithForms(t *theory.Type, owner string, roles []theory.Role) {
	n := &t.Nodes[s.IntN(len(t.Nodes))]
	if n.Has(theory.KindEnter) || n.Has(theory.KindLeave) {
		return
	}
	var branches []theory.Branch
	for i, b := range n.Branches {
		m := *b.Message
		m.From, m.To = n.Step(i).From, n.Step(i).To
		branches = append(branches, theory.Branch{Message: &m, Next: b.Next})
	}
	fresh := theory.Branch{Message: s.message(pick(s, labels)), Next: s.IntN(len(t.Nodes))}
	if n.IsEnd() {
		fresh.From, fresh.To = pick(s, roles).Name, owner
		if owner == "" {
			fresh.To = pick(s, roles).Name
		}
		*n = theory.NewNode(n.Pos, []theory.Branch{fresh})
		return
	}
	i := s.IntN(len(branches))
	fresh.From, fresh.To = branches[0].From, branches[0].To
	switch s.IntN(8) {
	case 0, 1:
		branches = slices.Delete(branches, i, i+1)
	case 2, 3:
		branches = slices.Insert(branches, 0, fresh)
	case 4:
		branches[i].Next = fresh.Next
	case 5:
		if fresh.To == owner {
			fresh.From = pick(s, roles).Name
		} else {
			fresh.To = pick(s, roles).Name
		}
		branches = slices.Insert(branches, 0, fresh)
	case 6:
		if s.Forms&Losses != 0 {
			fresh.Message = &theory.Message{Kind: theory.KindLost, From: fresh.From, To: fresh.To}
			branches = append(branches, fresh)
		}
	case 7:
		if end := slices.IndexFunc(t.Nodes, func(n theory.Node) bool { return n.IsEnd() }); s.Forms&Optional != 0 && end >= 0 {
			branches = append(branches, theory.Branch{Message: &theory.Message{Kind: theory.KindClosed, To: owner}, Next: end})
		}
	}
	*n = theory.NewNode(n.Pos, branches)
}

// wellFormed reports whether t, the type of owner or a global type if that is "",
// has the shape that package syntax gives to types and needs to print them.
func wellFormed(t *theory.Type, owner string) bool {
	inside := t.EachFamilies()
	family := func(node int) string {
		if inside == nil {
			return ""
		}
		return inside[node]
	}
	for v := range t.Nodes {
		n := &t.Nodes[v]
		if n.IsEnd() && family(v) != "" || !n.IsEnd() && n.From == "" && n.To == "" {
			return false
		}
		for i, b := range n.Branches {
			step, isLast := n.Step(i), i == len(n.Branches)-1
			switch {
			case step.From == step.To, n.Find(step.Action()) != i, b.Kind != theory.KindMessage && !isLast,
				b.Kind == theory.KindLost && (n.From == "" || n.To == "" || n.From == owner),
				b.Kind == theory.KindClosed && (i == 0 || owner == "" || n.To != owner || !t.Nodes[b.Next].IsEnd()),
				b.Kind == theory.KindMessage && b.Label == "" && len(n.Branches) > 1,
				b.Kind == theory.KindLeave && family(b.Next) != "",
				b.Kind != theory.KindEnter && b.Kind != theory.KindLeave && family(b.Next) != family(v),
				b.Kind == theory.KindEnter && (family(v) != "" || t.Nodes[b.Next].Has(theory.KindLeave)),
				b.Kind == theory.KindLeave && family(v) == "":
				return false
			}
		}
	}
	return true
}
