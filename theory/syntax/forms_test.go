package syntax_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/tools/txtar"

	"github.com/mpstgen/mpstgen/theory"
)

// dump returns one line for each node of t: its names, and its edges.
func dump(t *theory.Type) string {
	var b strings.Builder
	for i, n := range t.Nodes {
		fmt.Fprint(&b, i)
		for _, name := range n.Names {
			b.WriteString(" " + name.Text)
		}
		var edges []string
		for j, branch := range n.Branches {
			edges = append(edges, fmt.Sprintf("%s => %d", n.Step(j), branch.Next))
		}
		if edges == nil {
			edges = []string{"end"}
		}
		b.WriteString(" | " + strings.Join(edges, " | ") + "\n")
	}
	return b.String()
}

// TestGraphs checks the order of nodes and their names too, as generated names
// depend on them.
func TestGraphs(t *testing.T) {
	a := archive(t, "graphs.txtar")
	for i := 0; i < len(a.Files); i += 2 {
		var got string
		for _, def := range mustLoad(t, string(a.Files[i].Data)) {
			for _, graph := range typesOf(def) {
				got += dump(graph)
			}
			got += reprint(t, def)
		}
		if *update {
			a.Files[i+1].Data = []byte(got)
		} else if diff := cmp.Diff(string(a.Files[i+1].Data), got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", a.Files[i].Name, diff)
		}
	}
	if *update {
		if err := os.WriteFile("testdata/graphs.txtar", txtar.Format(a), 0o666); err != nil {
			t.Fatal(err)
		}
	}
}
