package theory_test

import (
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mpstgen/mpstgen/theory"
)

// Printing shows neither comments nor every name, so these tests read the graphs.

// named returns, for each name in t, the labels of the node that has it.
func named(t *theory.Type) map[string]string {
	labels := map[string]string{}
	for _, n := range t.Nodes {
		for _, name := range n.Names {
			for _, b := range n.Branches {
				labels[name.Text] += b.Label + " "
			}
		}
	}
	return labels
}

func TestProjectionPutsEachNameOnOneState(t *testing.T) {
	c := projected(t, protocol(`protocol P =
		rec Round. m -> w: Map; w -> r: Part; r -> m { More: Round, Enough: Shutdown }
		where Shutdown = m -> w: Stop; end`), theory.CF)
	for role, want := range map[string]map[string]string{
		"m": {"Round": "Map ", "Shutdown": "Stop "},
		"w": {"Round": "Map Stop "},
		"r": {"Round": "Part "},
	} {
		if diff := cmp.Diff(want, named(c.Type(role))); diff != "" {
			t.Errorf("%s (-want +got):\n%s", role, diff)
		}
	}
}

func TestMinimizeKeepsTheNamesOfMergedNodes(t *testing.T) {
	small := theory.Minimize(protocol("rec Odd. a -> b: Tick; rec Even. a -> b: Tick; Odd").Type)
	if diff := cmp.Diff(map[string]string{"Odd": "Tick ", "Even": "Tick "}, named(small)); diff != "" || len(small.Nodes) != 1 {
		t.Errorf("got %d nodes, and the names (-want +got):\n%s", len(small.Nodes), diff)
	}
}

func describe(n theory.Node) (texts []string) {
	for _, b := range n.Branches {
		texts = append(texts, fmt.Sprintf("%s: %s", b.Fields[0].Name, b.Doc))
	}
	return texts
}

func TestAMergeKeepsTheFirstComment(t *testing.T) {
	c := projected(t, protocol(`protocol P = a -> b {
		Left: b -> c {
			// First.
			Result(x int): end },
		Right: b -> c {
			// Second.
			Result(y int): end },
	}`), theory.CF)
	if diff := cmp.Diff([]string{"x: First."}, describe(c.Type("c").Nodes[0])); diff != "" {
		t.Error(diff)
	}
}

func TestSynthesisKeepsCommentsAndIdleRoles(t *testing.T) {
	p := synthesized(t, context(`// C is documented.
	context C {
		a = b ! {
			// Sent.
			Both(x int): end,
			Receiver(int): end,
		}
		b = a ? {
			// Taken.
			Both(y int): end,
			// Only taken.
			Receiver(z int): end,
		}
		idle = end
	}`))
	if diff := cmp.Diff([]string{"x: Sent.", "z: Only taken."}, describe(p.Type.Nodes[0])); diff != "" {
		t.Error(diff)
	}
	if idle := projected(t, p, theory.CF).Type("idle"); p.Doc != "C is documented." || idle == nil || !idle.Nodes[0].IsEnd() {
		t.Errorf("got the comment %q, and for idle the type %v", p.Doc, idle)
	}
}

func TestAnEmptyContextIsLive(t *testing.T) {
	if p := synthesized(t, &theory.Context{}); !p.Type.Nodes[0].IsEnd() {
		t.Errorf("got %v", p.Type)
	}
}
