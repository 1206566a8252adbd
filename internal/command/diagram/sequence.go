package diagram

import (
	"cmp"
	"fmt"
	"slices"
	"sort"

	"github.com/mpstgen/mpstgen/theory"
)

type rowKind int

// The kinds of row. A loop or an alt opens a frame, and a close ends it.
const (
	rowMessage rowKind = iota
	rowLoop
	rowAlt
	rowElse
	rowClose
	rowJump  // a note that sends the reader to a node, or says that all is over
	rowLabel // a note that names a node
)

// A row is one line of a sequence diagram.
type row struct {
	kind     rowKind
	text     string
	from, to int // the columns of a message
	node     int // what a jump leads to, or what a label or a loop's frame stands for
}

// Two values of row.node that are not nodes.
const (
	theEnd  = -1
	nowhere = -2
)

// A layout puts the nodes of a graph below one another. A node that several
// branches lead to comes after the innermost choice that holds them all, which
// is its immediate dominator.
type layout struct {
	nodes   []theory.Node
	columns map[string]int
	spots   []spot
	rows    []row
	choices []*choice // the enclosing ones, outermost first
	todo    []func()  // a stack, as choices may nest to any depth
	taken   map[string]int
}

type spot struct {
	loop    bool // a back edge leads here
	waiting int  // the forward edges to it that are not yet drawn
	first   int  // the row of the first jump to it, if any
	placed  bool
	name    string
}

type choice struct {
	start int   // its first row
	joins []int // the nodes to draw after it
}

func rowsOf(p *theory.Protocol) []row {
	l := &layout{nodes: p.Type.Nodes, columns: map[string]int{}, spots: make([]spot, len(p.Type.Nodes)), taken: map[string]int{}}
	for i, r := range p.Roles {
		l.columns[r.Name] = i
	}
	l.countEdges()
	l.spots[0].waiting++
	for l.follow(0); len(l.todo) > 0; {
		task := l.todo[len(l.todo)-1]
		l.todo = l.todo[:len(l.todo)-1]
		task()
	}
	return dropObvious(l.rows)
}

// countEdges tells back edges from forward ones by a depth-first search.
func (l *layout) countEdges() {
	next := make([]int, len(l.nodes)) // the branch to take next
	open := make([]bool, len(l.nodes))
	open[0] = true
	for path := []int{0}; len(path) > 0; {
		from := path[len(path)-1]
		if next[from] == len(l.nodes[from].Branches) {
			open[from], path = false, path[:len(path)-1]
			continue
		}
		to := l.nodes[from].Branches[next[from]].Next
		next[from]++
		if s := &l.spots[to]; open[to] {
			s.loop = true
		} else if s.waiting++; s.waiting == 1 {
			open[to], path = true, append(path, to)
		}
	}
}

// later makes a task run before those that are already waiting.
func (l *layout) later(task func()) { l.todo = append(l.todo, task) }

func (l *layout) add(kind rowKind, text string, node int) {
	l.rows = append(l.rows, row{kind: kind, text: text, node: node})
}

// follow draws what comes after an edge to node.
func (l *layout) follow(node int) {
	s := &l.spots[node]
	switch {
	case l.nodes[node].IsEnd():
		l.add(rowJump, "end", theEnd)
	case s.placed:
		l.add(rowJump, "repeat "+l.name(node), node)
	case s.waiting == 1 && s.first == 0:
		l.place(node)
	default:
		s.first = cmp.Or(s.first, len(l.rows))
		l.add(rowJump, "go to "+l.name(node), node)
		if s.waiting--; s.waiting == 0 {
			inside := sort.Search(len(l.choices), func(i int) bool { return l.choices[i].start > s.first })
			l.choices[inside-1].joins = append(l.choices[inside-1].joins, node)
		}
	}
}

// place draws a node and all that it dominates.
func (l *layout) place(node int) {
	n := &l.nodes[node]
	if l.spots[node].placed = true; l.spots[node].loop {
		l.add(rowLoop, l.name(node), node)
		l.later(func() { l.add(rowClose, "", node) })
	}
	if len(n.Branches) == 1 {
		l.send(n, n.Branches[0])
		return
	}
	c := &choice{start: len(l.rows)}
	l.choices = append(l.choices, c)
	l.later(func() {
		l.add(rowClose, "", nowhere)
		l.join(c)
	})
	for i, b := range slices.Backward(n.Branches) {
		l.later(func() {
			kind := rowElse
			if i == 0 {
				kind = rowAlt
			}
			l.add(kind, b.Label, nowhere)
			l.send(n, b)
		})
	}
}

func (l *layout) send(n *theory.Node, b theory.Branch) {
	l.rows = append(l.rows, row{kind: rowMessage, text: message(b.Message), from: l.columns[n.From], to: l.columns[n.To]})
	l.later(func() { l.follow(b.Next) })
}

// join draws the nodes at which the branches of c meet.
func (l *layout) join(c *choice) {
	if len(c.joins) == 0 {
		l.choices = l.choices[:len(l.choices)-1]
		return
	}
	node := c.joins[0]
	c.joins = c.joins[1:]
	l.later(func() { l.join(c) })
	if !l.spots[node].loop {
		l.add(rowLabel, l.name(node)+":", node)
	}
	l.place(node)
}

// name returns a name that no other node has.
func (l *layout) name(node int) string {
	s := &l.spots[node]
	if s.name == "" {
		s.name = "Part"
		if s.loop {
			s.name = "Loop"
		}
		s.name = cmp.Or(nameOf(&l.nodes[node]), s.name)
		if l.taken[s.name]++; l.taken[s.name] > 1 {
			s.name = fmt.Sprintf("%s (%d)", s.name, l.taken[s.name])
		}
	}
	return s.name
}

// dropObvious leaves out each jump to where the reader's eye goes anyway, and
// the labels that no jump then needs. In a choice, a repeat is always spelt out.
func dropObvious(rows []row) []row {
	var kept []row
	var afterChoices []int
	below, repeats := theEnd, nowhere
	needed := map[int]bool{}
	for _, r := range slices.Backward(rows) {
		obvious := r.kind == rowJump && (r.node == below || r.node == repeats)
		repeats = nowhere
		switch {
		case r.kind == rowClose && r.node == nowhere:
			afterChoices = append(afterChoices, below)
		case r.kind == rowClose:
			below, repeats = nowhere, r.node
		case r.kind == rowElse:
			below = afterChoices[len(afterChoices)-1]
		case r.kind == rowAlt:
			below, afterChoices = nowhere, afterChoices[:len(afterChoices)-1]
		case r.kind == rowLabel || r.kind == rowLoop:
			below = r.node
		default:
			below = nowhere
		}
		if !obvious {
			kept = append(kept, r)
			needed[r.node] = needed[r.node] || r.kind == rowJump
		}
	}
	slices.Reverse(kept)
	return slices.DeleteFunc(kept, func(r row) bool { return r.kind == rowLabel && !needed[r.node] })
}
