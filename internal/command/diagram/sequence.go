package diagram

import (
	"cmp"
	"fmt"
	"slices"
	"sort"

	"github.com/mpstgen/mpstgen/theory"
)

// A sequence holds what all parts of one sequence diagram share.
type sequence struct {
	graph    *theory.Type
	roles    []theory.Role
	columns  map[string]int // by role
	nameUses map[string]int // how many nodes have asked for each name
}

// A layout turns a part of a protocol into rows: either the body of one each
// block, or all that is outside such blocks.
//
// A node that several branches lead to comes after the innermost choice that holds
// them all, which is its immediate dominator.
type layout struct {
	*sequence
	endText    string // the note at an end
	placements map[int]*placement
	rows       []row
	choices    []*choice // those that enclose the next row, outermost first
	todo       []func()  // a stack in place of recursion, as choices may nest to any depth
}

// A placement is what a layout knows of one node.
type placement struct {
	isLoop    bool // a back edge leads here
	pending   int  // the forward edges to it that are not yet drawn
	firstJump int  // the row of the first jump to it, or 0 if there is none
	placed    bool
	name      string // given when first needed
}

// A choice is an alt frame that is being drawn.
type choice struct {
	start int   // its first row
	joins []int // the nodes at which its branches meet, to be drawn below it
}

// rowsOf returns the lines of the sequence diagram of p.
func rowsOf(p *theory.Protocol) []row {
	s := &sequence{graph: p.Type, roles: p.Roles, columns: map[string]int{}, nameUses: map[string]int{}}
	for i, r := range p.Roles {
		s.columns[r.Name] = i
	}
	var rows []row
	for _, r := range s.layOut(0, "end") {
		rows = append(rows, r)
		if r.kind == rowEach {
			body := s.layOut(p.Type.Nodes[r.node].Branches[0].Next, "this member is done")
			rows = append(append(rows, body...), row{kind: rowClose})
		}
	}
	return rows
}

// layOut returns the rows from the node start on. An each block on the way is a
// single row, without its body.
func (s *sequence) layOut(start int, endText string) []row {
	l := &layout{sequence: s, endText: endText, placements: map[int]*placement{}}
	l.countEdges(start)
	l.follow(start)
	for len(l.todo) > 0 {
		task := l.todo[len(l.todo)-1]
		l.todo = l.todo[:len(l.todo)-1]
		task()
	}
	return dropRedundantJumps(l.rows)
}

// isEnd reports whether a layout stops at node: the protocol or the block ends there.
func (s *sequence) isEnd(node int) bool {
	return s.graph.Nodes[node].IsEnd() || s.graph.Nodes[node].Has(theory.KindLeave)
}

// successors returns the nodes that follow node in its own layout. That passes
// over the body of an each block.
func (s *sequence) successors(node int) []theory.Branch {
	n := &s.graph.Nodes[node]
	switch {
	case s.isEnd(node):
		return nil
	case !n.Has(theory.KindEnter):
		return n.Branches
	}
	if leave := s.graph.EachEnd(node); leave >= 0 {
		return s.graph.Nodes[leave].Branches
	}
	return nil
}

// countEdges makes the placement of each node, and tells back edges from forward
// ones by a depth-first search.
func (l *layout) countEdges(start int) {
	type frame struct {
		node int
		rest []theory.Branch
	}
	l.placements[start] = &placement{pending: 1}
	onPath := map[int]bool{start: true}
	for path := []frame{{start, l.successors(start)}}; len(path) > 0; {
		top := &path[len(path)-1]
		if len(top.rest) == 0 {
			delete(onPath, top.node)
			path = path[:len(path)-1]
			continue
		}
		to := top.rest[0].Next
		top.rest = top.rest[1:]
		switch p := l.placements[to]; {
		case onPath[to]:
			p.isLoop = true
		case p != nil:
			p.pending++
		default:
			l.placements[to], onPath[to] = &placement{pending: 1}, true
			path = append(path, frame{to, l.successors(to)})
		}
	}
}

// later makes a task run before those that are already waiting.
func (l *layout) later(task func()) { l.todo = append(l.todo, task) }

func (l *layout) add(kind rowKind, text string, node int) {
	l.rows = append(l.rows, row{kind: kind, text: text, node: node})
}

// follow draws what comes after an edge to node: the node itself if no other
// forward edge leads there, and otherwise a jump.
func (l *layout) follow(node int) {
	p := l.placements[node]
	switch {
	case l.isEnd(node):
		l.add(rowJump, l.endText, anyEnd)
	case p.placed:
		l.add(rowJump, "repeat "+l.name(node), node)
	case p.pending == 1 && p.firstJump == 0:
		l.place(node)
	default:
		p.firstJump = cmp.Or(p.firstJump, len(l.rows))
		l.add(rowJump, "go to "+l.name(node), node)
		p.pending--
		if p.pending == 0 {
			// The innermost choice that began before the first jump holds all the jumps.
			inner := sort.Search(len(l.choices), func(i int) bool { return l.choices[i].start > p.firstJump })
			l.choices[inner-1].joins = append(l.choices[inner-1].joins, node)
		}
	}
}

// place draws a node and all that it dominates.
func (l *layout) place(node int) {
	n, p := &l.graph.Nodes[node], l.placements[node]
	p.placed = true
	if p.isLoop {
		l.add(rowLoop, l.name(node), node)
		l.later(func() { l.add(rowClose, "", node) })
	}
	switch {
	case n.Has(theory.KindEnter):
		l.add(rowEach, "each "+roleName(l.roles[l.columns[n.To]]), node)
		for _, b := range l.successors(node) {
			l.later(func() { l.follow(b.Next) })
		}
	case len(n.Branches) == 1:
		l.drawBranch(n, 0)
	default:
		l.drawChoice(n)
	}
}

// drawChoice draws an alt frame with a part for each branch of n.
func (l *layout) drawChoice(n *theory.Node) {
	c := &choice{start: len(l.rows)}
	l.choices = append(l.choices, c)
	l.later(func() {
		l.add(rowClose, "", noNode)
		l.drawJoins(c)
	})
	for i := range slices.Backward(n.Branches) {
		l.later(func() {
			kind := rowElse
			if i == 0 {
				kind = rowAlt
			}
			l.add(kind, branchTitle(n, i), noNode)
			l.drawBranch(n, i)
		})
	}
}

// branchTitle returns the words that tell branch i of n from its others.
func branchTitle(n *theory.Node, i int) string {
	switch s := n.Step(i); {
	case s.Kind == theory.KindLost:
		return "if " + s.From + " is lost"
	case n.To == "":
		return s.Label + " to " + s.To
	default:
		return s.Label
	}
}

// drawBranch draws the arrow of branch i of n, and then what follows it.
func (l *layout) drawBranch(n *theory.Node, i int) {
	s := n.Step(i)
	r := row{kind: rowMessage, text: message(s.Message), from: l.columns[s.From], to: l.columns[s.To]}
	if s.Kind == theory.KindLost {
		r.kind, r.text = rowLoss, "lost"
	}
	l.rows = append(l.rows, r)
	l.later(func() { l.follow(n.Branches[i].Next) })
}

// drawJoins draws the nodes at which the branches of c meet, and then leaves c.
// Drawing one such node may add more.
func (l *layout) drawJoins(c *choice) {
	if len(c.joins) == 0 {
		l.choices = l.choices[:len(l.choices)-1]
		return
	}
	node := c.joins[0]
	c.joins = c.joins[1:]
	l.later(func() { l.drawJoins(c) })
	if !l.placements[node].isLoop {
		l.add(rowLabel, l.name(node)+":", node)
	}
	l.place(node)
}

// name returns a name for node that no other node of the diagram has.
func (l *layout) name(node int) string {
	p := l.placements[node]
	if p.name != "" {
		return p.name
	}
	fallback := "Part"
	if p.isLoop {
		fallback = "Loop"
	}
	p.name = cmp.Or(nameOf(&l.graph.Nodes[node]), fallback)
	l.nameUses[p.name]++
	if uses := l.nameUses[p.name]; uses > 1 {
		p.name = fmt.Sprintf("%s (%d)", p.name, uses)
	}
	return p.name
}
