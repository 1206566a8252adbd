package syntax

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/inline"
)

// A frame is one copy of a template's nodes: the body being expanded, a subprotocol
// for one list of roles and one continuation, or the inside of an each block.
type frame struct {
	*template
	id int
	// from is the call or each block from which the frame was first entered.
	from state
	// args holds the roles that the template's own stand for. It is nil in the body
	// being expanded, where each role stands for itself.
	args []theory.Role
	then *continuation
	// name is the prefix of the frame's rec and where names, and empty if args is nil.
	name string
	// block is the each block that the frame is in, or nil.
	block *block
	// contents holds the nodes of the frame, and the frames that it was first to enter.
	contents []content
}

// A continuation says where a frame goes on after its end, and after each exit.
type continuation struct {
	// end is the zero state in the outermost frame, whose ends are those of the result.
	end   state
	exits map[string]state
}

// A state is a node of a template in a frame. With the node leaveNode, it is the
// point at which the frame's each block is over.
type state struct {
	in   *frame
	node int
}

const leaveNode = -1

// A content is a node of the result, or else an inner frame, with the index of the
// template's node that gave rise to it.
type content struct {
	at    int
	node  int
	inner *frame
}

// A frameKey identifies the calls that can share a frame: those of one subprotocol,
// with the same roles, after which the same thing follows.
type frameKey struct {
	callee *template
	args   string
	then   string
}

// An expander turns a template into a graph. It visits the states that a run can
// reach, skips the calls, returns and ends of inner frames, and makes a node of
// each other state.
type expander struct {
	*resolver
	root   *template
	failed bool

	follower inline.Follower[state]
	frames   map[frameKey]*frame // those of calls
	count    int                 // of all frames
	blocks   []*block
	indexOf  map[state]int
	states   []state // of each node
	nodes    []theory.Node
	// sources holds, for each node, its own state and the silent ones that lead to it.
	sources [][]state
}

// expand returns the graph of t, or nil if t is faulty.
func (r *resolver) expand(t *template) *theory.Type {
	switch {
	case t.faulty:
		return nil
	case len(t.placeholders) == 0:
		return &theory.Type{Nodes: t.nodes}
	case r.faults.Stopped():
		return nil
	}
	x := &expander{resolver: r, root: t, frames: map[frameKey]*frame{}, indexOf: map[state]int{}}
	x.follower.Step = x.silentStep
	top := &frame{template: t, then: new(continuation)}
	x.node(state{top, 0})
	for i := 0; i < len(x.states) && !x.failed; i++ {
		x.nodes = append(x.nodes, x.copyNode(x.states[i]))
	}
	if !x.failed {
		x.checkBlocksEnd()
	}
	if x.failed {
		return nil
	}
	return x.inSourceOrder(top)
}

func (x *expander) spend(steps int) {
	x.failed = !x.budget.Spend(steps, x.root.decl.Name.Text, x.root.decl.Name.Pos) || x.failed
}

// node returns the index of the node that s leads to.
func (x *expander) node(s state) int {
	if x.failed {
		return 0
	}
	target, passed, ok := x.follower.Follow(s)
	if !ok {
		x.reportUnguarded(passed)
	}
	i, known := x.indexOf[target]
	if !known {
		i = len(x.states)
		x.indexOf[target], x.states, x.sources = i, append(x.states, target), append(x.sources, nil)
		target.in.contents = append(target.in.contents, content{at: target.node, node: i})
		passed = append(passed, target)
	}
	x.sources[i] = append(x.sources[i], passed...)
	return i
}

// reportUnguarded reports a cycle of states with no message. It has a call, as the
// cycles without one are found when a template is built.
func (x *expander) reportUnguarded(cycle []state) {
	x.failed = true
	for _, s := range cycle {
		if c := s.in.callAt[s.node]; c != nil {
			x.faults.Unguarded(c.Pos, "do "+c.Name.Text)
			return
		}
	}
}

// silentStep returns the state after a call, a return or the end of an inner frame.
// For any other state it returns false.
func (x *expander) silentStep(s state) (next state, silent bool) {
	if s.node == leaveNode || x.failed {
		return s, false
	}
	switch term := s.in.placeholders[s.node]; {
	case s.in.isEnd(s.node) && s.in.then.end.in != nil:
		next = s.in.then.end
	case term == nil || term.Op == OpEach:
		return s, false
	case term.Op == OpReturn:
		next = s.in.then.exits[term.Name.Text]
	default:
		next = state{x.enter(s), 0}
	}
	x.spend(s.in.nodeCost(s.node))
	return next, true
}

// enter returns the frame of the callee at s. Calls with the same roles and the
// same continuation share one, which is how recursion becomes a loop.
func (x *expander) enter(s state) *frame {
	c := s.in.callAt[s.node]
	f := &frame{template: c.callee, block: s.in.block, then: x.continuationOf(c, s.in)}
	var names []string
	for _, arg := range c.Roles {
		role := x.role(arg.Name, s.in)
		f.args, names = append(f.args, role), append(names, role.Name)
	}
	x.failed = !x.checkMarks(c, f.args) || x.failed
	key := frameKey{c.callee, strings.Join(names, ","), f.then.key()}
	x.spend(len(f.then.exits) + (len(key.args)+len(key.then))/inline.BytesPerStep)
	if known := x.frames[key]; known != nil {
		return known
	}
	x.frames[key] = f
	x.addFrame(f, s)
	return f
}

// addFrame records that f is entered from the state s.
func (x *expander) addFrame(f *frame, s state) {
	x.count++
	f.id, f.from = x.count, s
	s.in.contents = append(s.in.contents, content{at: s.node, inner: f})
}

// continuationOf returns where the callee of c goes on, when the call is made in
// the frame f. Where f would only end or return, the callee does so in its place.
func (x *expander) continuationOf(c *call, f *frame) *continuation {
	after := func(node int) state {
		switch {
		case !f.leaves(node), f.isEnd(node) && f.then.end.in == nil:
			return state{f, node}
		case f.isEnd(node):
			return f.then.end
		}
		return f.then.exits[f.placeholders[node].Name.Text]
	}
	then := &continuation{end: after(c.afterEnd()), exits: map[string]state{}}
	if c.passesExitsOn() {
		then.exits = f.then.exits
	}
	for _, exit := range c.Exits {
		node, _ := c.afterExit(exit.Name.Text)
		then.exits[exit.Name.Text] = after(node)
	}
	return then
}

// key returns a string that two continuations share if and only if they are equal.
func (k *continuation) key() string {
	parts := []string{k.end.key()}
	for name, s := range k.exits {
		parts = append(parts, name+"="+s.key())
	}
	slices.Sort(parts)
	return strings.Join(parts, " ")
}

func (s state) key() string {
	if s.in == nil {
		return ""
	}
	return fmt.Sprint(s.in.id, ":", s.node)
}

// role returns the role of the declaration that a name stands for in f. A context
// may lack the role; the result then has only the name.
func (x *expander) role(name string, f *frame) theory.Role {
	i, ok := f.roleIndex[name]
	switch {
	case !ok:
		return theory.Role{Name: name}
	case f.args == nil:
		return f.roles[i]
	}
	return f.args[i]
}

// copyNode returns the node of the result for a state that is not silent.
func (x *expander) copyNode(s state) theory.Node {
	if s.node == leaveNode {
		return x.leaveBlock(s.in.block)
	}
	x.spend(s.in.nodeCost(s.node))
	if s.in.placeholders[s.node] != nil {
		return x.enterBlock(s)
	}
	rename := func(name string) string { return x.role(name, s.in).Name }
	original := &s.in.nodes[s.node]
	n := theory.Node{From: rename(original.From), To: rename(original.To), Pos: original.Pos, Branches: slices.Clone(original.Branches)}
	x.spend((len(n.From) + len(n.To)) / inline.BytesPerStep)
	for i, b := range n.Branches {
		if b.To != "" {
			m := *b.Message
			m.From, m.To = rename(m.From), rename(m.To)
			n.Branches[i].Message = &m
		}
		n.Branches[i].Next = x.node(state{s.in, b.Next})
	}
	if s.in.block != nil {
		x.checkInBlock(&n, s.in.block)
	}
	return n
}

// inSourceOrder returns the nodes, with their names, in the order that they would
// have if each frame were written out where it is first entered.
// The generator names states in that
// order, and takes an edge to an earlier node for a jump back.
func (x *expander) inSourceOrder(top *frame) *theory.Type {
	order, names := []int{0}, newNameTable(x.root)
	for stack := []content{{inner: top}}; len(stack) > 0; {
		c := stack[len(stack)-1]
		if stack = stack[:len(stack)-1]; c.inner != nil {
			names.nameFrame(c.inner)
			// The last goes on the stack first. As a uint, leaveNode is the largest.
			slices.SortStableFunc(c.inner.contents, func(a, b content) int { return cmp.Compare(uint(a.at), uint(b.at)) })
			slices.Reverse(c.inner.contents)
			stack = append(stack, c.inner.contents...)
		} else if c.node != 0 {
			order = append(order, c.node)
		}
	}
	newIndex := make([]int, len(order))
	for i, old := range order {
		newIndex[old] = i
	}
	nodes := make([]theory.Node, len(order))
	for i, old := range order {
		nodes[i] = x.nodes[old]
		nodes[i].Names = names.of(x.sources[old])
		for j, b := range nodes[i].Branches {
			nodes[i].Branches[j].Next = newIndex[b.Next]
		}
	}
	return &theory.Type{Nodes: nodes}
}
