package graph

import "math/bits"

// Width is the number of marks that a Flow follows at once.
const Width = 64

// A Flow finds which marks lie ahead of each node of a graph. It follows Width
// marks at once, and touches only the nodes that some mark reaches.
type Flow struct {
	// Ahead has bit i set for the nodes that mark i lies at or ahead of.
	Ahead []uint64

	g, reverse *Graph
	touched    []int32
	dirty      []uint64 // the set of nodes whose predecessors are out of date
	lo, hi     int32    // every dirty node is in dirty[lo:hi]
}

// NewFlow returns a flow on g, whose reverse is given so that flows can share it.
func NewFlow(g, reverse *Graph) *Flow {
	return &Flow{Ahead: make([]uint64, g.Len()), g: g, reverse: reverse, dirty: make([]uint64, g.Len()/64+1)}
}

// Solve puts mark i on the nodes marks.Next(first+i), for each i below count,
// and computes Ahead as the least solution of these rules. A node has its own
// marks. If all accepts it, it has the marks that all its successors have, and
// otherwise those that any has. A nil all accepts no node.
func (f *Flow) Solve(marks *Graph, first, count int32, all func(int32) bool) {
	for _, v := range f.touched {
		f.Ahead[v] = 0
	}
	f.touched = f.touched[:0]
	f.lo, f.hi = int32(len(f.dirty)), 0
	for i := range min(count, marks.Len()-first) {
		for _, v := range marks.Next(first + i) {
			f.add(v, 1<<i)
		}
	}
	// Most edges lead to a higher node, so few downward sweeps settle it all.
	for f.lo < f.hi {
		word := f.hi - 1
		for f.hi = 0; word >= f.lo; word-- {
			for f.dirty[word] != 0 {
				bit := bits.Len64(f.dirty[word]) - 1
				f.dirty[word] &^= 1 << bit
				f.spread(word*64+int32(bit), all)
			}
		}
		for f.lo < f.hi && f.dirty[f.lo] == 0 {
			f.lo++
		}
	}
}

// spread passes the marks of w back to its predecessors.
func (f *Flow) spread(w int32, all func(int32) bool) {
	for _, v := range f.reverse.Next(w) {
		fresh := f.Ahead[w] &^ f.Ahead[v]
		if fresh != 0 && all != nil && all(v) {
			for _, other := range f.g.Next(v) {
				if fresh &= f.Ahead[other]; fresh == 0 {
					break
				}
			}
		}
		if fresh != 0 {
			f.add(v, fresh)
		}
	}
}

// add gives v more marks, and notes that its predecessors are out of date.
func (f *Flow) add(v int32, marks uint64) {
	if f.Ahead[v] == 0 {
		f.touched = append(f.touched, v)
	}
	f.Ahead[v] |= marks
	f.dirty[v/64] |= 1 << (v % 64)
	f.lo, f.hi = min(f.lo, v/64), max(f.hi, v/64+1)
}

// Touched returns the nodes that have some mark ahead.
func (f *Flow) Touched() []int32 { return f.touched }
