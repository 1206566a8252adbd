package diagram

import "slices"

// A rowKind says what one line of a sequence diagram shows.
type rowKind int

const (
	rowMessage rowKind = iota
	rowLoss            // the receiver finds that the sender is lost
	rowLoop            // opens the frame of a loop
	rowEach            // opens the frame of an each block
	rowAlt             // opens the frame of a choice, and begins its first branch
	rowElse            // begins another branch of the innermost choice
	rowClose           // closes the innermost frame
	rowJump            // a note that sends the reader to a node, or to the end
	rowLabel           // a note that names a node, for jumps to refer to
)

func (k rowKind) opensFrame() bool { return k == rowLoop || k == rowEach || k == rowAlt }

// frameKeywords holds Mermaid's word for each row that begins a part of a frame.
var frameKeywords = map[rowKind]string{rowLoop: "loop ", rowEach: "par ", rowAlt: "alt ", rowElse: "else "}

// A row is one line of a sequence diagram.
type row struct {
	kind     rowKind
	text     string
	from, to int // the columns of a message or a loss
	node     int // what a jump leads to, or what a label or a frame stands for
}

// Two values of row.node that are not nodes.
const (
	anyEnd = -1
	noNode = -2
)

// dropRedundantJumps leaves out each jump to the place where the reader goes next
// anyway, and then the labels that no jump needs. A branch of a choice that repeats
// a loop always keeps its jump, since the bottom of the loop may be far away.
func dropRedundantJumps(rows []row) []row {
	// The rows are read from the bottom up. The reader goes on at the node below
	// the current row; at the bottom of a loop's frame, at the node that it repeats.
	below, repeats := anyEnd, noNode
	var belowChoices []int // the node below each enclosing choice
	var kept []row
	isTarget := map[int]bool{}
	for _, r := range slices.Backward(rows) {
		redundant := r.kind == rowJump && (r.node == below || r.node == repeats)
		repeats = noNode
		switch {
		case r.kind == rowClose && r.node == noNode:
			belowChoices = append(belowChoices, below)
		case r.kind == rowClose:
			below, repeats = noNode, r.node
		case r.kind == rowElse:
			below = belowChoices[len(belowChoices)-1]
		case r.kind == rowAlt:
			below, belowChoices = noNode, belowChoices[:len(belowChoices)-1]
		case r.kind == rowLabel || r.kind == rowLoop:
			below = r.node
		default:
			below = noNode
		}
		if !redundant {
			kept = append(kept, r)
			isTarget[r.node] = isTarget[r.node] || r.kind == rowJump
		}
	}
	slices.Reverse(kept)
	return slices.DeleteFunc(kept, func(r row) bool { return r.kind == rowLabel && !isTarget[r.node] })
}
