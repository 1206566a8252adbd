// Package partition finds the equivalent states of a deterministic automaton in
// O(m log n) time for m edges. It follows Valmari and Lehtinen's refinement of
// states and edges side by side, which needs no edge for an absent letter.
package partition

import "github.com/mpstgen/mpstgen/internal/base/graph"

// Coarsest returns the class of each node of g, and the number of classes. Two
// nodes are in one class when they have the same colour and, for each i, their
// i-th edges lead to one class. Colours are 0 to colours-1, each in use, and
// nodes of one colour have equally many edges.
func Coarsest(g *graph.Graph, colour []int32, colours int32) (class []int32, classes int32) {
	if colours == g.Len() {
		return colour, colours
	}
	// The edges are numbered, and the letter of an edge is its index in its node.
	sources, letter, targets := make([]int32, 0, g.Edges()), make([]int32, 0, g.Edges()), make([]int32, 0, g.Edges())
	var letters int32
	for v := range g.Len() {
		for i, w := range g.Next(v) {
			sources, letter, targets = append(sources, v), append(letter, int32(i)), append(targets, w)
			letters = max(letters, int32(i)+1)
		}
	}
	into := graph.Invert(int32(len(targets)), g.Len(), func(e int32) []int32 { return targets[e : e+1] })
	nodes, edges := newSets(colour, colours), newSets(letter, letters)
	// Set 0 of the nodes need not split the edges: the others imply it.
	for n, e := 1, 0; e < len(edges.sets); e++ {
		for _, edge := range edges.members(e) {
			nodes.mark(sources[edge])
		}
		nodes.split()
		for ; n < len(nodes.sets); n++ {
			for _, v := range nodes.members(n) {
				for _, edge := range into.Next(v) {
					edges.mark(edge)
				}
			}
			edges.split()
		}
	}
	return nodes.setOf, int32(len(nodes.sets))
}

// sets is a partition in which a set is a range of elements, marked ones first.
type sets struct {
	elements     []int32
	index, setOf []int32 // for an element, its place in elements and its set
	sets         []span
	touched      []int32 // the sets that have a marked element
}

// A span is one set: elements[start:unmarked] are marked, and the rest up to end not.
type span struct{ start, unmarked, end int32 }

// newSets returns the partition into n sets that setOf describes.
func newSets(setOf []int32, n int32) *sets {
	p := &sets{elements: make([]int32, 0, len(setOf)), index: make([]int32, len(setOf)), setOf: setOf, sets: make([]span, 0, len(setOf))}
	groups := graph.Invert(int32(len(setOf)), n, func(x int32) []int32 { return setOf[x : x+1] })
	for s := range n {
		start := int32(len(p.elements))
		p.elements = append(p.elements, groups.Next(s)...)
		p.sets = append(p.sets, span{start, start, int32(len(p.elements))})
	}
	for i, x := range p.elements {
		p.index[x] = int32(i)
	}
	return p
}

func (p *sets) members(s int) []int32 { return p.elements[p.sets[s].start:p.sets[s].end] }

// mark marks x, which must not be marked yet.
func (p *sets) mark(x int32) {
	s := &p.sets[p.setOf[x]]
	if s.unmarked == s.start {
		p.touched = append(p.touched, p.setOf[x])
	}
	i, y := p.index[x], p.elements[s.unmarked]
	p.elements[i], p.index[y] = y, i
	p.elements[s.unmarked], p.index[x] = x, s.unmarked
	s.unmarked++
}

// split parts the marked elements of each set from the rest. The smaller part
// becomes the new set, which bounds how often an element moves.
func (p *sets) split() {
	for _, t := range p.touched {
		s := p.sets[t]
		small, large := span{s.start, s.start, s.unmarked}, span{s.unmarked, s.unmarked, s.end}
		if small.end-small.start > large.end-large.start {
			small, large = large, small
		}
		p.sets[t] = large
		if small.start < small.end {
			for _, x := range p.elements[small.start:small.end] {
				p.setOf[x] = int32(len(p.sets))
			}
			p.sets = append(p.sets, small)
		}
	}
	p.touched = p.touched[:0]
}
