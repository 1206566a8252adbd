package gen

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// A stateName is one Go name of a state. A state has one for each place in the
// source that leads to it, so merging or parting states renames nothing.
type stateName struct {
	id  string
	doc string
	// full says that the name has its own Match function and message structs.
	full bool
	// order holds the indexes of the state's branches, in source order.
	order []int
}

// A namer names the states of one role after the places in its source.
type namer struct {
	api   *api
	role  *role
	space *namespace

	branches map[move]*theory.Branch // the role's own

	anchors map[int][]theory.Name // by source node
	stateAt map[int]int           // for each anchored source node
	roots   map[int]*path         // likewise
	start   *path
	paths   []*path // all but the roots, in source order
	first   []*path // for each state, the path behind its first name
}

// A move is a label in a state.
type move struct {
	state int
	label string
}

func newNamer(a *api, r *role, space *namespace) *namer {
	n := &namer{api: a, role: r, space: space, roots: map[int]*path{}}
	r.names, n.first = make([][]*stateName, len(r.nodes)), make([]*path, len(r.nodes))
	n.branches = map[move]*theory.Branch{}
	for state, node := range r.nodes {
		for i, b := range node.Branches {
			n.branches[move{state, b.Label}] = &node.Branches[i]
		}
	}
	n.findAnchors()
	n.placeAnchors()
	n.walk()
	return n
}

// findAnchors keeps the first use of each name. The states under a second rec
// of the same name are named as if it were not there.
func (n *namer) findAnchors() {
	n.anchors = map[int][]theory.Name{}
	taken := scope{"Start": true, "End": true}
	for i, node := range n.role.source.Nodes {
		for _, name := range node.Names {
			if word := goWord(name.Text); !taken[word] {
				taken[word] = true
				n.anchors[i] = append(n.anchors[i], name)
			}
		}
	}
}

// follow returns the role's state after the source takes b at node, or false if
// the role's type does not have that branch.
func (n *namer) follow(node *theory.Node, b theory.Branch, state int) (int, bool) {
	if !node.Involves(n.role.Name) {
		return state, true
	}
	if own := n.branches[move{state, b.Label}]; own != nil {
		return own.Next, true
	}
	return 0, false
}

// placeAnchors finds the role's state at each anchor. Where the first round of
// a loop differs from the later ones, the name goes to the later ones.
func (n *namer) placeAnchors() {
	type pair struct{ node, state int }
	source := n.role.source.Nodes
	n.stateAt = map[int]int{0: 0}
	seen, looped := map[pair]bool{{0, 0}: true}, map[int]bool{}
	for work := []pair{{0, 0}}; len(work) > 0 && len(n.anchors) > 0; work = work[1:] {
		at := work[0]
		for _, b := range source[at.node].Branches {
			state, ok := n.follow(&source[at.node], b, at.state)
			if !ok {
				continue
			}
			// Nodes are in source order, so an edge to an earlier one is a jump back.
			back := b.Next <= at.node
			if _, placed := n.stateAt[b.Next]; n.anchors[b.Next] != nil && (!placed || back && !looped[b.Next]) {
				n.stateAt[b.Next], looped[b.Next] = state, back
			}
			if next := (pair{b.Next, state}); !seen[next] {
				seen[next] = true
				work = append(work, next)
			}
		}
	}
}

// walk follows the source from the start and from each anchor to the next ones.
func (n *namer) walk() {
	r := n.role
	visited := make([]bool, len(r.source.Nodes))
	n.start = anchorPath(r.word, 0, r.Pos)
	if n.anchors[0] == nil {
		n.walkFrom(0, n.start, visited)
	} else {
		n.start.named = n.stateAt[0] == 0
	}
	for node := range r.source.Nodes {
		if state, reached := n.stateAt[node]; reached && n.anchors[node] != nil {
			name := n.anchors[node][0]
			n.roots[node] = anchorPath(r.word+goWord(name.Text), state, name.Pos)
			n.walkFrom(node, n.roots[node], visited)
		}
	}
}

func (n *namer) walkFrom(start int, root *path, visited []bool) {
	type visit struct {
		node int
		path *path
	}
	visited[start] = true
	for stack := []visit{{start, root}}; len(stack) > 0; {
		at := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		node, top := &n.role.source.Nodes[at.node], len(stack)
		for _, b := range node.Branches {
			p := at.path
			if node.Involves(n.role.Name) {
				own := n.branches[move{p.state, b.Label}]
				if own == nil {
					continue
				}
				p.order = append(p.order, b.Label)
				p = n.extend(p, own)
			}
			switch {
			case n.anchors[b.Next] != nil:
				p.named = p.named || p != root && n.stateAt[b.Next] == p.state
			case visited[b.Next]:
				p.named = p.named || p != root
			default:
				visited[b.Next] = true
				stack = append(stack, visit{b.Next, p})
			}
		}
		slices.Reverse(stack[top:])
	}
}

func (n *namer) extend(p *path, b *theory.Branch) *path {
	q, isNew := p.then(b, n.role.peer(p.state))
	if isNew {
		n.paths = append(n.paths, q)
	}
	return q
}

// nameAnchors gives out the names that the user wrote, then Start and End.
func (n *namer) nameAnchors() {
	r := n.role
	r.names[r.end] = []*stateName{{id: r.word + "End"}}
	for node := range r.source.Nodes {
		if p := n.roots[node]; p != nil && p.state != r.end {
			for _, name := range n.anchors[node] {
				id := r.word + goWord(name.Text)
				n.space.claim(origin{n.api, "state " + name.Text + " of " + r.Name, name.Pos}, append(n.derived(id, p.state), id)...)
				n.add(p, &stateName{id: id, doc: name.Doc, full: true})
			}
		}
	}
	start := &stateName{id: r.word + "Start", full: !n.start.named}
	if start.full {
		n.space.claim(origin{n.api, "role " + r.Name, r.Pos}, n.derived(start.id, 0)...)
	}
	n.add(n.start, start)
}

// namePaths names the places between anchors. A state that no place leads to
// directly, as when a loop unrolls, is named after the first way to it.
func (n *namer) namePaths() {
	r := n.role
	for _, p := range n.paths {
		// A place where the role moves keeps its name, whatever other branches lead to.
		if (!p.named || p.order != nil) && p.state != r.end {
			n.addPath(p)
		}
	}
	for state := range r.nodes {
		for i, b := range r.nodes[state].Branches {
			if r.names[b.Next] == nil {
				n.addPath(n.extend(n.first[state], &r.nodes[state].Branches[i]))
			}
		}
	}
}

func (n *namer) addPath(p *path) {
	id := p.name(false)
	if !n.space.free(append(n.derived(id, p.state), id)) {
		id = p.name(true)
	}
	n.space.claim(origin{n.api, "the state of " + n.role.Name + " after this message", p.pos}, append(n.derived(id, p.state), id)...)
	n.add(p, &stateName{id: id, full: true})
}

func (n *namer) add(p *path, name *stateName) {
	branches := n.role.nodes[p.state].Branches
	rank := map[string]int{}
	for i, label := range slices.Backward(p.order) {
		rank[label] = i
	}
	for i := range branches {
		name.order = append(name.order, i)
	}
	// Two places that list the same labels in different orders share a state.
	if len(rank) == len(branches) {
		slices.SortFunc(name.order, func(i, j int) int { return rank[branches[i].Label] - rank[branches[j].Label] })
	}
	if n.first[p.state] == nil {
		n.first[p.state] = p
	}
	n.role.names[p.state] = append(n.role.names[p.state], name)
}

// derived returns the other package-level names that come with a state's name.
func (n *namer) derived(id string, state int) []string {
	if !n.role.branching(state) {
		return nil
	}
	names := []string{goapi.Match(id), goapi.OneOf(id)}
	if n.role.loops.onCycle(state) {
		names = append(names, goapi.Loop(id))
	}
	for _, b := range n.role.nodes[state].Branches {
		names = append(names, id+labelWord(b.Message))
	}
	return names
}
