package diagram

import (
	"bytes"
	"encoding/xml"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

var update = flag.Bool("update", false, "rewrite the diagrams in testdata")

func parse(t *testing.T, src string) *theory.Protocol {
	t.Helper()
	f, err := syntax.Parse("test.mpst", []byte(src))
	if err != nil {
		t.Fatal(err)
	}
	defs, err := syntax.Resolve(f)
	if err != nil {
		t.Fatal(err)
	}
	return defs[0].Protocol
}

func contents(t *testing.T, name string) string {
	t.Helper()
	b, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(b)
}

// views returns the global graph, the second role's machine and the sequence.
func views(t *testing.T, p *theory.Protocol, f Format) []string {
	t.Helper()
	local, err := theory.ProjectRole(p, p.Roles[1].Name, theory.CF, 0)
	if err != nil {
		t.Fatal(err)
	}
	return []string{string(Global(p, f)), string(Local(p.Roles[1], local, p.Roles, f)), string(Sequence(p, f))}
}

func TestGolden(t *testing.T) {
	for golden, f := range map[string]Format{"order.mmd": Mermaid, "joins.mmd": Mermaid, "words.mmd": Mermaid, "joins.dot": DOT, "forms.mmd": Mermaid, "forms.dot": DOT} {
		golden = "testdata/" + golden
		got := strings.Join(views(t, parse(t, contents(t, golden[:len(golden)-3]+"mpst")), f), "\n")
		if *update {
			if err := os.WriteFile(golden, []byte(got), 0o666); err != nil {
				t.Fatal(err)
			}
		}
		if diff := cmp.Diff(contents(t, golden), got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", golden, diff)
		}
	}
}

func TestManual(t *testing.T) {
	var blocks []string
	for _, m := range regexp.MustCompile("(?s)```(?:mpst|mermaid)\n(.*?)```").FindAllStringSubmatch(contents(t, "../../../docs/diagrams.md"), -1) {
		blocks = append(blocks, m[1])
	}
	if diff := cmp.Diff(blocks[1:], views(t, parse(t, blocks[0]), Mermaid)); diff != "" {
		t.Errorf("(-manual +got):\n%s", diff)
	}
}

func TestGraphvizDrawsEachLabelAsWritten(t *testing.T) {
	if _, err := exec.LookPath("dot"); err != nil {
		t.Skip("Graphviz is not installed")
	}
	p := parse(t, contents(t, "testdata/words.mpst"))
	for _, diagram := range [][]byte{Global(p, DOT), Sequence(p, DOT)} {
		dot := exec.Command("dot", "-Tsvg")
		dot.Stdin = bytes.NewReader(diagram)
		out, err := dot.Output()
		var svg struct {
			Texts []string `xml:"g>g>text"`
		}
		if err != nil || xml.Unmarshal(out, &svg) != nil {
			t.Fatalf("dot: %v\n%s", err, out)
		}
		for _, n := range p.Type.Nodes {
			for _, b := range n.Branches {
				if !slices.ContainsFunc(svg.Texts, func(s string) bool { return strings.Contains(s, message(b.Message)) }) {
					t.Errorf("%s is not among %q", message(b.Message), svg.Texts)
				}
			}
		}
	}
}

func TestLongDOTTextIsSplit(t *testing.T) {
	label := strings.Repeat("é", 3*maxQuoted)
	pieces := strings.Split(dotText(label), `" + "`)
	if len(pieces) < 6 || strings.Join(pieces, "") != `"`+label+`"` {
		t.Errorf("got %d pieces", len(pieces))
	}
}

// Choices that nest deeply, or whose branches keep meeting again, are where a
// diagram could outgrow its graph.
func TestSizeIsLinear(t *testing.T) {
	for _, branches := range []string{"M: P%d, N: end", "M: P%d, N: P%[1]d", "M: P%d, N: P0"} {
		size := func(n int) int {
			var src strings.Builder
			src.WriteString("P0")
			for i := range n {
				fmt.Fprintf(&src, " where P%d = a -> b { %s }", i, fmt.Sprintf(branches, i+1))
			}
			p := parse(t, fmt.Sprintf("%s where P%d = end", &src, n))
			return len(Global(p, Mermaid)) + len(Global(p, DOT)) + len(Sequence(p, Mermaid)) + len(Sequence(p, DOT))
		}
		if small, large := size(500), size(5000); large > 12*small {
			t.Errorf("%s: ten times the choices take %d bytes for %d", branches, large, small)
		}
	}
}
