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
// The error is a *LimitError, or a Diagnostics if a race in a leaves the question
// open.
//
// A trace is a run that is infinite or cannot be extended, in any order of
// independent messages. Messages are compared by roles, label and payload types.
// Two contexts have the same traces when each is included in the other. A trace
// also shows each "if lost" that is taken, and where each blocks begin and end. It
// does not show closings, and a run that fails the session need not be complete in b.
//
// To compare a protocol, pass its projection. A balanced protocol has exactly the
// traces of its projection. For an unbalanced one, those of the projection are
// what programs that follow it can do.
func Included(a, b *Context, limit Limit) (*Diagnostic, error) {
	return Checker{Limit: limit}.Included(a, b)
}

// Included is the function [Included] with the limit of k. It may also be cancelled.
func (k Checker) Included(a, b *Context) (*Diagnostic, error) {
	c := &comparison{firstName: a.Name, secondName: b.Name}
	task := fmt.Sprintf("comparing %s with %s", a.Name, b.Name)
	if a.Name == b.Name {
		c.firstName, c.secondName, task = "the first", "the second", "comparing the traces of "+a.Name
	}
	work := k.budget(a.Pos, task)
	if d := c.pairRoles(a, b, work); d != nil {
		return d, nil
	}
	if err := work.err(); err != nil {
		return nil, err
	}
	// The product runs as a does. Whether b allows an event depends only on the
	// histories of its two roles, so one order of events is enough here too.
	sp := newSpace(c.machine, searchOrder{split: true}, work)
	var extra event
	s, err := sp.explore(func(e event) bool { extra = e; return c.refuser(e) != nil })
	if err != nil {
		return nil, err
	}
	var run []event
	if s >= 0 {
		run = c.causalPast(sp.runTo(s), &cause{roles: []roleState{extra.leader, extra.partner}})
	} else {
		v := c.newVector()
		var stops bool
		run, stops = sp.runToStop(func(s int32) bool { sp.load(v, s); return c.goesOn(v) != nil })
		if !stops {
			races, err := sp.findRaces()
			if err == nil {
				err = capped(races).Err()
			}
			return nil, err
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
	firstName, secondName string
	seconds               [][]*Node // for a role and a node of its product, its node in the second context
	ids                   numbering
}

// inSecond returns the node that r would be at in the second context.
func (c *comparison) inSecond(r roleState) *Node {
	if r.at == 0 || c.local(r).phase == lost {
		return &Node{}
	}
	return c.seconds[r.role][c.source(r)]
}

// pairRoles builds the machine, or returns a role that is a family in only one
// of the contexts. It stops early if the budget is spent.
func (c *comparison) pairRoles(a, b *Context, work *budget) *Diagnostic {
	both := &Context{Pos: a.Pos, Roles: slices.Clone(a.Roles)}
	mine, theirs := slices.Clone(a.Types), slices.Repeat([]*Type{endType()}, len(a.Roles))
	c.ids = numberRoles(a.Roles)
	for j, r := range b.Roles {
		if i := c.ids.number(r.Name); int(i) >= len(a.Roles) {
			both.Roles, mine, theirs = append(both.Roles, r), append(mine, endType()), append(theirs, b.Types[j])
		} else if d := familyDiffers(a.Roles[i], r, c.firstName, c.secondName); d != nil {
			return d
		} else {
			theirs[i] = b.Types[j]
		}
	}
	for i, r := range both.Roles {
		t, seconds := product(r.Name, mine[i], theirs[i], work)
		if t == nil {
			return nil
		}
		both.Types, c.seconds = append(both.Types, t), append(c.seconds, seconds)
	}
	c.machine = newMachine(both, atAnyTime)
	// A sender of the second may need several receivers, so they cannot be split up.
	if extension, _ := firstExtension(b.Roles, b.Types...); extension != "" && !c.extended {
		c.extended = true
		c.readiness = newReadiness(c.machine)
	}
	return nil
}

// product returns a type that behaves as a until it does what b does not, and
// the node of b for each of its nodes. It returns nil if the budget is spent.
//
// Where the role has stopped in a and not in b, the product still mentions the peer
// that it has in b. That keeps the two in one group of a space.
func product(role string, a, b *Type, work *budget) (*Type, []*Node) {
	const stopped = -1
	var pairs intern.Table
	pair := func(x, y int) int {
		id, _ := pairs.Add([]int32{int32(x), int32(y)})
		return int(id)
	}
	var seconds []*Node
	t, m, never := new(Type), matcher{}, &Message{Kind: kindStopped}
	for id := int32(pair(0, 0)); id < pairs.Len(); id++ {
		i, j := int(pairs.Key(id)[0]), int(pairs.Key(id)[1])
		var n Node
		other := &b.Nodes[j]
		if i != stopped && !a.Nodes[i].IsEnd() {
			n = a.Nodes[i]
			n.Branches = slices.Clone(n.Branches)
			for k, branch := range n.Branches {
				if same := m.sameStep(other, &n, k); same != nil {
					n.Branches[k].Next = pair(branch.Next, same.Next)
				} else {
					n.Branches[k].Next = pair(stopped, j)
				}
			}
		} else if !other.IsEnd() {
			n = Node{From: other.Step(0).Peer(role), To: role, Branches: []Branch{{never, int(id)}}}
		}
		t.Nodes, seconds = append(t.Nodes, n), append(seconds, other)
		work.payState(0)
		work.payEdges(len(n.Branches))
		if work.err() != nil {
			return nil, nil
		}
	}
	return t, seconds
}

// refuser returns a role of e that does not allow it in the second context, or nil.
func (c *comparison) refuser(e event) *roleState {
	if kind := c.branch(e).Kind; kind == KindClosed || kind >= KindCrash {
		return nil
	}
	refuses := func(r roleState) bool { return c.sameStep(c.inSecond(r), c.node(e.leader), int(e.branch)) == nil }
	switch {
	case refuses(e.leader):
		return new(e.leader)
	case c.isMessage(e.redex) && refuses(e.partner):
		return new(e.partner)
	}
	return nil
}

// goesOn returns a node, with one branch, that the second context takes at v
// whatever its roles choose, or nil.
func (c *comparison) goesOn(v vector) *Node {
	if c.extended && c.hasFailed(v) {
		return nil
	}
	for role := range int32(len(c.seconds)) {
		n := c.inSecond(c.stateOf(v, role))
		// A sender can stop if just one of its receivers takes none of its messages.
		var next *Node
		served := map[string]bool{}
		for i := range n.Branches {
			if step := n.Step(i); c.secondAllows(v, role, n, i) {
				served[step.To] = true
				if next == nil {
					next = step.asNode(n.Pos)
				}
			}
		}
		if next != nil && len(served) == len(n.Peers(c.Roles[role].Name)) {
			return next
		}
	}
	return nil
}

// secondAllows reports whether role can lead branch i of its node n in the second
// context at v.
func (c *comparison) secondAllows(v vector, role int32, n *Node, i int) bool {
	step, name := n.Step(i), c.Roles[role].Name
	peer, known := c.ids[step.Peer(name)]
	switch {
	case step.Kind == KindEnter || step.Kind == KindLeave:
		return true
	case !known || peer == role || step.From != name && step.Kind != KindLost:
		return false
	}
	return c.inPhase(v, peer, lost) || step.Kind == KindMessage && c.sameStep(c.inSecond(c.stateOf(v, peer)), n, i) != nil
}

// difference returns a witness, without its run, if the first context can do at
// v what the second cannot.
func (c *comparison) difference(v vector) *Diagnostic {
	events := c.allEvents(nil, v)
	for _, e := range events {
		refuser := c.refuser(e)
		if refuser == nil {
			continue
		}
		step := c.step(e)
		what := step.String()
		if step.Kind != KindMessage {
			what = "that " + what
		}
		d := faultf(CodeTracesDiffer, step.Pos.orElse(c.Pos), "%s allows %s, but %s does not", c.firstName, what, c.secondName)
		role, other := c.Roles[refuser.role].Name, c.inSecond(*refuser)
		if i := other.Find(step.Action()); i >= 0 {
			other = other.Step(i).showingPayload().asNode(other.Pos)
		}
		d.notef("at this point in %s, %s %s", c.secondName, role, d.describe(role, other))
		return d
	}
	if len(events) > 0 {
		return nil
	}
	next := c.goesOn(v)
	if next == nil {
		return nil
	}
	leader := next.From
	if next.Has(KindLost) {
		leader = next.To
	}
	d := faultf(CodeTracesDiffer, c.Pos, "%s stops where %s goes on", c.firstName, c.secondName)
	d.notef("at this point in %s, %s %s", c.secondName, leader, d.describe(leader, next))
	return d
}
