package diagram

import (
	"bytes"
	"fmt"

	"github.com/mpstgen/mpstgen/theory"
)

// Lengths in points. Text is set in Courier, whose width can be known.
const (
	rowHeight = 32
	charWidth = 7
	inset     = 8 // between a frame and the one around it
	perInch   = 72.0
)

// A canvas writes a graph in which every node has its place, as Graphviz has no
// layout for sequence diagrams. Its y grows downwards.
type canvas struct {
	bytes.Buffer
	nodes int // how many have been drawn
}

// dotSequence writes the rows of p as a graph with fixed positions.
func dotSequence(p *theory.Protocol, rows []row) []byte {
	xs, deepest := measure(p.Roles, rows)
	c := new(canvas)
	fmt.Fprintf(c, "digraph {\n\tgraph [layout=nop, splines=line, pad=0.2, label=%s, labelloc=t, fontname=Helvetica];\n", dotText(p.Name))
	c.WriteString("\tnode [shape=none, label=\"\", width=0, height=0, margin=0, fontname=Courier, fontsize=11];\n")
	c.WriteString("\tedge [dir=none, arrowsize=0.7, headclip=false, tailclip=false];\n")
	bottom := (len(rows) + 1) * rowHeight
	for i, r := range p.Roles {
		c.line(xs[i], rowHeight/3, xs[i], bottom, "color=gray")
		c.node(xs[i], 0, `shape=box, style=filled, fillcolor=lavender, margin="0.1,0.06", label=`+dotText(roleName(r)))
	}
	var tops []int // the y of each open frame, outermost first
	for i, r := range rows {
		y := (i + 1) * rowHeight
		if r.kind.opensFrame() {
			tops = append(tops, y)
		}
		margin := (deepest - len(tops) + 3) * inset
		left, right := xs[0]-margin, xs[len(xs)-1]+margin
		switch r.kind {
		case rowMessage, rowLoss:
			c.line(xs[r.from], y+inset, xs[r.to], y+inset, arrowStyles[r.kind])
			c.node((xs[r.from]+xs[r.to])/2, y, "label="+dotText(r.text))
		case rowLoop, rowEach, rowAlt, rowElse:
			if r.kind == rowElse {
				c.line(left, y-inset, right, y-inset, "color=slateblue, style=dashed")
			}
			title := frameTitle(r)
			c.node(left+inset/2+width(title)/2, y+2, "style=filled, fillcolor=white, fontcolor=slateblue, label="+dotText(title))
		case rowClose:
			top := tops[len(tops)-1] - inset
			tops = tops[:len(tops)-1]
			c.node((left+right)/2, (top+y)/2, fmt.Sprintf("shape=box, color=slateblue, width=%.2f, height=%.2f",
				float64(right-left)/perInch, float64(y-top)/perInch))
		default:
			c.node((left+right)/2, y+2, `shape=note, style=filled, fillcolor=lightyellow, margin="0.1,0.04", label=`+dotText(r.text))
		}
	}
	c.WriteString("}\n")
	return c.Bytes()
}

var arrowStyles = map[rowKind]string{rowMessage: "dir=forward", rowLoss: "dir=forward, style=dashed, arrowhead=tee"}

func frameTitle(r row) string { return frameKeywords[r.kind] + r.text }

// measure returns the places of the columns, far enough apart for every text,
// and the depth of the innermost frame.
func measure(roles []theory.Role, rows []row) (xs []int, deepest int) {
	gap, depth := 10*inset, 0
	for _, r := range roles {
		gap = max(gap, width(roleName(r))+4*inset)
	}
	for _, r := range rows {
		span := len(roles) - 1
		switch r.kind {
		case rowMessage, rowLoss:
			span = max(r.from-r.to, r.to-r.from)
		case rowLoop, rowEach, rowAlt:
			depth++
		case rowClose:
			depth--
		}
		gap, deepest = max(gap, (width(frameTitle(r))+4*inset)/max(span, 1)), max(deepest, depth)
	}
	for i := range roles {
		xs = append(xs, i*gap)
	}
	return xs, deepest
}

// width returns an upper bound on the width of text, in points. Any character from
// the first wide script on counts as two.
func width(text string) int {
	const firstWide = 0x1100
	cells := 0
	for _, r := range text {
		cells++
		if r >= firstWide {
			cells++
		}
	}
	return cells * charWidth
}

// node draws a node at a position, and returns its number.
func (c *canvas) node(x, y int, attributes string) int {
	c.nodes++
	if attributes != "" {
		attributes = ", " + attributes
	}
	fmt.Fprintf(c, "\tn%d [pos=\"%d,%d\"%s];\n", c.nodes, x, -y, attributes)
	return c.nodes
}

// line draws an edge between two invisible nodes.
func (c *canvas) line(x1, y1, x2, y2 int, attributes string) {
	from, to := c.node(x1, y1, ""), c.node(x2, y2, "")
	fmt.Fprintf(c, "\tn%d -> n%d [%s];\n", from, to, attributes)
}
