package diagram

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/theory"
)

// A reading follows the rows of a diagram by their texts, as the manual says.
type reading struct {
	rows    []row
	opening map[int]int // the loop or alt that each else and close belongs to
	closing map[int]int
}

// typeOf returns the type that a reader finds in the rows. Node i+1 is row i.
func typeOf(rows []row, roles []theory.Role) *theory.Type {
	r := &reading{rows, map[int]int{}, map[int]int{}}
	var open []int
	for i, row := range rows {
		switch row.kind {
		case rowLoop, rowAlt:
			open = append(open, i)
		case rowElse:
			r.opening[i] = open[len(open)-1]
		case rowClose:
			r.opening[i], r.closing[open[len(open)-1]], open = open[len(open)-1], i, open[:len(open)-1]
		}
	}
	nodes := make([]theory.Node, len(rows)+2)
	for i, row := range rows {
		if row.kind != rowMessage {
			continue
		}
		n := &nodes[i+1]
		if i > 0 && rows[i-1].kind == rowAlt {
			n = &nodes[i]
		} else if i > 0 && rows[i-1].kind == rowElse {
			n = &nodes[r.opening[i-1]+1]
		}
		n.From, n.To = roles[row.from].Name, roles[row.to].Name
		n.Branches = append(n.Branches, theory.Branch{Message: &theory.Message{Label: row.text}, Next: r.from(i+1) + 1})
	}
	nodes[0] = nodes[r.from(0)+1]
	return &theory.Type{Nodes: nodes}
}

// from returns the first message or alt that a reader at row i comes to.
func (r *reading) from(i int) int {
	if i == len(r.rows) {
		return i
	}
	switch at := r.rows[i]; {
	case at.kind == rowMessage || at.kind == rowAlt:
		return i
	case at.kind == rowElse:
		return r.from(r.closing[r.opening[i]])
	case at.kind == rowClose && r.rows[r.opening[i]].kind == rowLoop:
		return r.from(r.opening[i])
	case at.kind == rowJump && at.text == "end":
		return len(r.rows)
	case at.kind == rowJump:
		name := strings.TrimPrefix(strings.TrimPrefix(at.text, "repeat "), "go to ")
		return r.from(slices.IndexFunc(r.rows, func(o row) bool {
			return o.kind == rowLoop && o.text == name || o.kind == rowLabel && o.text == name+":"
		}))
	}
	return r.from(i + 1)
}

// randomProtocol returns a protocol of any shape: its loops may cross and have several
// ways in. Each part is reached from the one before it.
func randomProtocol(random *rand.Rand, parts int) string {
	src := "P0"
	for i := range parts {
		arms := []string{fmt.Sprintf("M%d: P%d", i, i+1)}
		for j := range random.IntN(3) {
			arms = append(arms, fmt.Sprintf("M%d_%d: P%d", i, j, random.IntN(parts+1)))
		}
		random.Shuffle(len(arms), func(a, b int) { arms[a], arms[b] = arms[b], arms[a] })
		src += fmt.Sprintf("\nwhere P%d = %s { %s }", i, []string{"a -> b", "b -> c"}[random.IntN(2)], strings.Join(arms, ", "))
	}
	return src + fmt.Sprintf("\nwhere P%d = %s", parts, []string{"end", fmt.Sprint("P", random.IntN(parts))}[random.IntN(2)])
}

func TestSequenceReadsAsItsProtocol(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 3000 {
		src := randomProtocol(random, 1+random.IntN(8))
		p := parse(t, src)
		rows := rowsOf(p)
		messages := len(slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return r.kind != rowMessage }))
		if !theory.Equal(p.Type, typeOf(rows, p.Roles)) || messages != strings.Count(src, "M") {
			t.Fatalf("%s\nis drawn as\n%s", src, Sequence(p, Mermaid))
		}
	}
}

func TestProtocolWithNoMessage(t *testing.T) {
	p := parse(t, "protocol Nothing = end")
	for _, f := range []Format{Mermaid, DOT} {
		if got := string(Sequence(p, f)); strings.Contains(got, "->") {
			t.Errorf("got an arrow in\n%s", got)
		}
		if got := string(Global(p, f)); strings.Count(got, "->") != 1 {
			t.Errorf("want just the start's arrow in\n%s", got)
		}
	}
}
