package machine

import (
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
	"github.com/mpstgen/mpstgen/theory"
)

// A walk follows a source and a role's machine side by side, to find which state
// the role is in at each point of the source. An anchor is a node of the source
// that has a usable rec or where name. Paths begin at the start and at each anchor,
// and stop at the next anchors.
type walk struct {
	machine *Machine
	source  *theory.Type
	index   map[move]int // of each transition in its state
	// relevant holds, for an optional role, whether it may still take part at each
	// node. Such a role waits in its last state while the others go on, and the
	// names in that part of the source say nothing about it.
	relevant []bool

	// skips holds, by state, the transitions that memberSkip has made up.
	skips map[int][]*Transition

	anchors map[int][]theory.Name // by node
	stateAt map[int]int           // the role's state at node 0 and at each anchor that it reaches

	start     *position
	roots     map[int]*position // by anchor
	positions []*position       // those after a transition, in source order
}

// A move identifies a transition of a state by what a source says about it.
type move struct {
	state       int
	kind        Kind
	peer, label string
}

func (t *Transition) from(state int) move { return move{state, t.Kind, t.Peer, t.Message.Label} }

// A position is a path together with what the walk has seen at its end. Several
// nodes of the source have the same position if only other roles' moves part them.
type position struct {
	path  Path
	state int
	pos   theory.Pos
	next  map[extension]*position

	// order holds the state's transitions, by index, as the source lists them here.
	order []int
	// namedElsewhere says that the source goes on, with no move of the role, to a
	// part that gives the state a name.
	namedElsewhere bool
}

// An extension is one step from a position; see [Path.then].
type extension struct {
	transition *Transition
	intoBlock  bool
}

// then returns the position one transition further, and whether it is new.
func (p *position) then(t *Transition, intoBlock bool) (*position, bool) {
	key := extension{t, intoBlock}
	if q := p.next[key]; q != nil {
		return q, false
	}
	if p.next == nil {
		p.next = map[extension]*position{}
	}
	p.next[key] = &position{path: p.path.then(t, intoBlock), state: key.target(), pos: t.Message.Pos}
	return p.next[key], true
}

func (e extension) target() int {
	if e.intoBlock {
		return e.transition.Body
	}
	return e.transition.Next
}

func newWalk(m *Machine, source *theory.Type, usable func(name string) bool) *walk {
	w := &walk{machine: m, source: source, index: map[move]int{}, anchors: map[int][]theory.Name{}, roots: map[int]*position{}, skips: map[int][]*Transition{}}
	for state, s := range m.States {
		for i, t := range s.Transitions {
			w.index[t.from(state)] = i
		}
	}
	for i, node := range source.Nodes {
		for _, name := range node.Names {
			// The end of a block has a name of its own, as the end of a role has.
			if !node.Has(theory.KindLeave) && usable(name.Text) {
				w.anchors[i] = append(w.anchors[i], name)
			}
		}
	}
	if m.Optional {
		w.findRelevant()
	}
	w.placeAnchors()
	w.followPaths()
	return w
}

func (w *walk) findRelevant() {
	nodes := w.source.Nodes
	var targets []int32
	sources := graph.Invert(int32(len(nodes)), int32(len(nodes)), func(node int32) []int32 {
		targets = targets[:0]
		for _, b := range nodes[node].Branches {
			targets = append(targets, int32(b.Next))
		}
		return targets
	})
	var work []int32
	for i := range nodes {
		if nodes[i].Involves(w.machine.Name) {
			work = append(work, int32(i))
		}
	}
	w.relevant = make([]bool, len(nodes))
	for ; len(work) > 0; work = work[1:] {
		if !w.relevant[work[0]] {
			w.relevant[work[0]] = true
			work = append(work, sources.Next(work[0])...)
		}
	}
}

// placeAnchors finds the role's state at each anchor. Where the first round of a
// loop differs from the later ones, the anchor gets the state of the later ones. Among
// those, it prefers one that can be closed.
func (w *walk) placeAnchors() {
	w.stateAt = map[int]int{0: 0}
	seen, looped := map[pair]bool{{0, 0}: true}, map[int]bool{}
	for work := []pair{{0, 0}}; len(work) > 0 && len(w.anchors) > 0; work = work[1:] {
		at := work[0]
		for _, e := range w.edges(at) {
			if e.node < 0 {
				continue
			}
			next := e.from(at)
			// Nodes are in source order, so an edge to an earlier one is a jump back.
			back := next.node <= at.node
			current, placed := w.stateAt[next.node]
			closes := w.machine.States[next.state].Has(Closed) && !w.machine.States[current].Has(Closed)
			if w.anchors[next.node] != nil && (!placed || back && (!looped[next.node] || closes)) {
				w.stateAt[next.node], looped[next.node] = next.state, back
			}
			if !seen[next] {
				seen[next] = true
				work = append(work, next)
			}
		}
	}
}

// followPaths finds the positions that follow the start and each anchor.
func (w *walk) followPaths() {
	visited := make([]bool, len(w.source.Nodes))
	w.start = &position{pos: w.machine.Pos}
	if w.anchors[0] == nil {
		w.followFrom(0, w.start, visited)
	} else {
		w.start.namedElsewhere = w.stateAt[0] == 0
	}
	for node := range w.source.Nodes {
		if state, reached := w.stateAt[node]; reached && w.anchors[node] != nil {
			name := w.anchors[node][0]
			w.roots[node] = &position{path: Path{Anchor: name.Text}, state: state, pos: name.Pos}
			w.followFrom(node, w.roots[node], visited)
		}
	}
}

// followFrom searches depth first from a node, as far as the next anchors and the
// nodes that are visited already.
func (w *walk) followFrom(start int, root *position, visited []bool) {
	type visit struct {
		node int
		at   *position
	}
	visited[start] = true
	for stack := []visit{{start, root}}; len(stack) > 0; {
		v := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		top := len(stack)
		for _, e := range w.edges(pair{v.node, v.at.state}) {
			at := v.at
			if e.transition != nil {
				if e.index >= 0 {
					at.order = append(at.order, e.index)
				}
				at = w.extend(at, e.extension)
			}
			switch {
			case e.node < 0:
			case w.anchors[e.node] != nil:
				at.namedElsewhere = at.namedElsewhere || at != root && w.stateAt[e.node] == at.state
			case w.source.Nodes[e.node].Has(theory.KindLeave):
				// All the branches of a block join here, and each keeps its own place.
			case visited[e.node]:
				at.namedElsewhere = at.namedElsewhere || at != root
			default:
				visited[e.node] = true
				stack = append(stack, visit{e.node, at})
			}
		}
		slices.Reverse(stack[top:]) // so that the first branch is searched first
	}
}

// extend returns the position after a step. The start of a block is not listed,
// because it takes its name from the place at which the block begins.
func (w *walk) extend(at *position, e extension) *position {
	next, isNew := at.then(e.transition, e.intoBlock)
	if isNew && !e.intoBlock {
		w.positions = append(w.positions, next)
	}
	return next
}
