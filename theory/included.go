package theory

import (
	"fmt"
	"slices"

	"github.com/mpstgen/mpstgen/theory/internal/intern"
)

// Included returns nil if every trace of a is a trace of b (the paper's
// "Traces"). Otherwise it returns a shortest run that both allow, after which a
// can send a message that b cannot, or a stops and b does not. The witness calls
// them by their Names, or "the first" and "the second" if those are the same.
// The error, if any, is a *LimitError.
//
// A trace is a run that is infinite or cannot be extended, in any order of
// independent messages. Messages are compared by roles, label and payload types.
// Two contexts have the same traces when each is included in the other.
//
// To compare a protocol, pass its projection. A balanced protocol has exactly the
// traces of its projection. For an unbalanced one, those of the projection are
// what programs that follow it can do.
func Included(a, b *Context, limit Limit) (*Diagnostic, error) {
	c := &comparison{first: a.Name, second: b.Name}
	if a.Name == b.Name {
		c.first, c.second = "the first", "the second"
	}
	work := (Checker{Limit: limit}).budget(a.Pos, fmt.Sprintf("comparing %s with %s", c.first, c.second))
	if a.Name == b.Name {
		work.ifSpent.Task = "comparing the traces of " + a.Name
	}
	if d := c.pairRoles(a, b, work); d != nil {
		return d, nil
	}
	if err := work.err(); err != nil {
		return nil, err
	}
	// The product runs as a does. Whether b allows an event depends only on the
	// histories of its two roles, so one order of events is enough here too.
	sp := newSpace(c.machine, true, work)
	var extra event
	s, err := sp.explore(func(e event) bool { extra = e; return c.refuser(e) != nobody })
	if err != nil {
		return nil, err
	}
	var run []event
	if s >= 0 {
		run = c.past(sp.runTo(s), &cause{pins: []pin{{extra.from, extra.fromAt}, {extra.to, extra.toAt}}})
	} else {
		v := c.start()
		var stops bool
		if run, stops = sp.stop(func(s int32) bool { sp.load(v, s); return c.goesOn(v) != nil }); !stops {
			return nil, nil
		}
	}
	c.shorten([]goal{{&run, func(v vector) bool { return c.difference(v) != nil }}})
	d := c.difference(c.after(run))
	d.Run = c.steps(run)
	return d, nil
}

// A comparison is a machine whose local types are products: each behaves as in
// the first context, and remembers where the role would be in the second.
type comparison struct {
	*machine
	first, second string
	others        [][]*Node // for a role and a point, its node in the second context
	ids           numbering
}

// pairRoles builds the machine, or returns a role that is a family in only one
// of the contexts. It stops early if the budget is spent.
func (c *comparison) pairRoles(a, b *Context, work *budget) *Diagnostic {
	both := &Context{Pos: a.Pos, Roles: slices.Clone(a.Roles)}
	mine, theirs := slices.Clone(a.Types), slices.Repeat([]*Type{ended()}, len(a.Roles))
	c.ids = numberRoles(a.Roles)
	for j, r := range b.Roles {
		if i := c.ids.number(r.Name); int(i) >= len(a.Roles) {
			both.Roles, mine, theirs = append(both.Roles, r), append(mine, ended()), append(theirs, b.Types[j])
		} else if d := familyDiffers(a.Roles[i], r, c.first, c.second); d != nil {
			return d
		} else {
			theirs[i] = b.Types[j]
		}
	}
	for i, r := range both.Roles {
		t, others := product(r.Name, mine[i], theirs[i], work)
		if t == nil {
			return nil
		}
		both.Types, c.others = append(both.Types, t), append(c.others, others)
	}
	c.machine = newMachine(both)
	return nil
}

// unsent is a message that nobody sends.
var unsent = &Message{Label: "\x00"}

// product returns a type that behaves as a until it does what b does not, and
// the node of b for each of its points. It returns nil if the budget is spent.
//
// Where the role has stopped in a and not in b, the product waits in vain for
// the peer that it has in b. That keeps the two in one group of a space.
func product(role string, a, b *Type, work *budget) (*Type, []*Node) {
	const stopped = -1
	var pairs intern.Table
	pair := func(x, y int) int {
		id, _ := pairs.Add([]int32{int32(x), int32(y)})
		return int(id)
	}
	t, others, m := new(Type), []*Node{{}}, matcher{}
	for id := int32(pair(0, 0)); id < pairs.Len(); id++ {
		i, j := int(pairs.Key(id)[0]), int(pairs.Key(id)[1])
		var n Node
		other := &b.Nodes[j]
		if i != stopped && !a.Nodes[i].IsEnd() {
			n = a.Nodes[i]
			n.Branches = slices.Clone(n.Branches)
			for k, branch := range n.Branches {
				if same := m.match(other, &n, k); same != nil && n.samePair(other) {
					n.Branches[k].Next = pair(branch.Next, same.Next)
				} else {
					n.Branches[k].Next = pair(stopped, j)
				}
			}
		} else if !other.IsEnd() {
			n = Node{From: other.peer(role), To: role, Branches: []Branch{{unsent, int(id)}}}
		}
		t.Nodes, others = append(t.Nodes, n), append(others, other)
		work.payState(0)
		if work.payEdges(len(n.Branches)); work.err() != nil {
			return nil, nil
		}
	}
	return t, others
}

// refuser returns a role of e that does not allow it in the second context, or nobody.
func (c *comparison) refuser(e event) int32 {
	sender, _ := c.sides(e.meeting)
	for _, p := range []pin{{e.from, e.fromAt}, {e.to, e.toAt}} {
		if other := c.others[p.role][p.point]; !other.samePair(sender) || c.match(other, sender, int(e.branch)) == nil {
			return p.role
		}
	}
	return nobody
}

// goesOn returns a node, with one message, that can fire in the second context
// at v, or nil.
func (c *comparison) goesOn(v vector) *Node {
	for role, others := range c.others {
		sender := others[c.point(v, int32(role))]
		to, known := c.ids[sender.To]
		if !known || sender.From != c.Roles[role].Name || int(to) == role {
			continue
		}
		receiver := c.others[to][c.point(v, to)]
		for i, b := range sender.Branches {
			if receiver.samePair(sender) && c.match(receiver, sender, i) != nil {
				return Step{sender.From, sender.To, b.Message}.asNode(sender.Pos)
			}
		}
	}
	return nil
}

// difference returns a witness, without its run, if the first context can do at
// v what the second cannot.
func (c *comparison) difference(v vector) *Diagnostic {
	events := c.allEvents(nil, v)
	for _, e := range events {
		refuser := c.refuser(e)
		if refuser == nobody {
			continue
		}
		step := c.steps([]event{e})[0]
		d := Errorf(step.Pos.orElse(c.Pos), "%s allows %s, but %s does not", c.first, step, c.second)
		role, other := c.Roles[refuser].Name, c.others[refuser][c.point(v, refuser)]
		if b := other.Branch(step.Label); b != nil && !b.SamePayload(step.Message) {
			other = Step{other.From, other.To, b.Message}.showingPayload().asNode(other.Pos)
		}
		d.notef("at this point in %s, %s %s", c.second, role, d.describe(role, other))
		return d
	}
	if len(events) > 0 {
		return nil
	}
	next := c.goesOn(v)
	if next == nil {
		return nil
	}
	d := Errorf(c.Pos, "%s stops where %s goes on", c.first, c.second)
	d.notef("at this point in %s, %s %s", c.second, next.From, d.describe(next.From, next))
	return d
}
