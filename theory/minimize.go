package theory

import (
	"cmp"
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
	"github.com/mpstgen/mpstgen/theory/internal/intern"
	"github.com/mpstgen/mpstgen/theory/internal/partition"
)

// Minimize returns the smallest type that unfolds as t does and has the same
// field names, in O(n log n) time. Its nodes are in depth-first order. A node
// inside an each block is never merged with one outside.
//
// A merged node has the names of all its parts, and the branches, comments and
// position of the part that comes first in the source.
func Minimize(t *Type) *Type {
	shape := t.shape()
	reached := shape.DepthFirst(nil)
	slices.Sort(reached)
	place := make([]int32, len(t.Nodes))
	for i, v := range reached {
		place[v] = int32(i)
	}
	class, classes := equivalentNodes(t, reached, place, shape.Edges())
	parts := graph.Invert(int32(len(reached)), classes, func(i int32) []int32 { return class[i : i+1] })

	// first returns the node of a class that comes first in the source.
	first := func(c int32) *Node {
		i := slices.MinFunc(parts.Next(c), func(i, j int32) int {
			return t.Nodes[reached[i]].Pos.Compare(t.Nodes[reached[j]].Pos)
		})
		return &t.Nodes[reached[i]]
	}
	small := &Type{Nodes: make([]Node, 0, classes)}
	index := make([]int, classes) // in small, plus one
	total := 0
	for c := range classes {
		total += len(t.Nodes[reached[parts.Next(c)[0]]].Branches)
	}
	branches := make([]Branch, 0, total) // of all the nodes of small, so it never moves
	// An edge is a branch of small whose target is still to be filled in.
	type edge struct {
		class int32
		next  *int
	}
	for stack := []edge{{class[0], new(int)}}; len(stack) > 0; {
		e := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if index[e.class] == 0 {
			n := *first(e.class)
			n.Names = nil
			if start := len(branches); !n.IsEnd() {
				branches = append(branches, n.Branches...)
				n.Branches = slices.Clip(branches[start:])
			}
			for _, i := range parts.Next(e.class) {
				n.Names = append(n.Names, t.Nodes[reached[i]].Names...)
			}
			n.Names = distinctNames(n.Names)
			for i, b := range slices.Backward(n.Branches) {
				stack = append(stack, edge{class[place[b.Next]], &n.Branches[i].Next})
			}
			small.Nodes = append(small.Nodes, n)
			index[e.class] = len(small.Nodes)
		}
		*e.next = index[e.class] - 1
	}
	return small
}

// equivalentNodes returns the class of each of the reached nodes of t, where
// place is the inverse of reached, and t has edgeCount branches. Nodes start with one colour if they have the same
// roles and messages, and the colours are then refined by where the branches lead.
func equivalentNodes(t *Type, reached, place []int32, edgeCount int) (class []int32, classes int32) {
	// The peer of an edge is the role that its node does not name, if any.
	type edge struct{ message, peer, next int32 }
	var (
		words     = numbering{}
		messages  = map[*Message]int32{}
		colours   intern.Table
		colour    = make([]int32, len(reached))
		sorted    = graph.New(len(reached), edgeCount) // edges in the order of their messages
		edges     []edge
		key, next []int32
		from, to  int32
		inEach    = t.EachFamilies()
	)
	for i, v := range reached {
		n := &t.Nodes[v]
		edges, key, next = edges[:0], key[:0], next[:0]
		for j, b := range n.Branches {
			id, ok := messages[b.Message]
			if !ok {
				id = words.number(b.signature())
				messages[b.Message] = id
			}
			e := edge{message: id, next: place[b.Next]}
			if n.From == "" {
				e.peer = words.number(n.Step(j).From)
			} else if n.To == "" {
				e.peer = words.number(n.Step(j).To)
			}
			edges = append(edges, e)
		}
		slices.SortFunc(edges, func(a, b edge) int {
			return cmp.Or(cmp.Compare(a.message, b.message), cmp.Compare(a.peer, b.peer))
		})
		if !n.IsEnd() {
			// Neighbours often have the same roles, which then need no look-up.
			if i == 0 || !n.samePair(&t.Nodes[reached[i-1]]) {
				from, to = words.number(n.From), words.number(n.To)
			}
			key = append(key, from, to)
		}
		if inEach != nil {
			key = append(key, words.number(inEach[v]))
		}
		for _, e := range edges {
			key, next = append(key, e.message), append(next, e.next)
			if n.severalPeers() {
				key = append(key, e.peer)
			}
		}
		colour[i], _ = colours.Add(key)
		sorted.Add(next...)
	}
	return partition.Coarsest(sorted, colour, colours.Len())
}

// distinctNames drops the names whose text came earlier.
func distinctNames(names []Name) []Name {
	if len(names) < 2 {
		return names
	}
	seen := map[string]bool{}
	return slices.DeleteFunc(names, func(n Name) bool {
		repeated := seen[n.Text]
		seen[n.Text] = true
		return repeated
	})
}
