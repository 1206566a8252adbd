package syntax_test

import (
	"encoding/binary"
	"fmt"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"

	"github.com/mpstgen/mpstgen/internal/test/families"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

func toUTF16(s string, order binary.AppendByteOrder) string {
	var b []byte
	for _, unit := range utf16.Encode([]rune(s)) {
		b = order.AppendUint16(b, unit)
	}
	return string(b)
}

func TestEncodings(t *testing.T) {
	const clean = "// Café.\nprotocol P =\n\trec t. a -> b { X(x int): t, Y: end }\n"
	for name, src := range map[string]string{
		"byte-order mark":     "\ufeff" + clean,
		"UTF-16LE":            toUTF16("\ufeff"+clean, binary.LittleEndian),
		"UTF-16BE":            toUTF16("\ufeff"+clean, binary.BigEndian),
		"UTF-16 with no mark": toUTF16(clean, binary.LittleEndian),
		"CRLF":                strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":                  strings.ReplaceAll(clean, "\n", "\r"),
		"no final newline":    strings.TrimSpace(clean),
		"Latin-1":             strings.NewReplacer("é", "\xe9", "x int", "x\xa0int").Replace(clean),
		"non-breaking spaces": strings.NewReplacer("x int", "x\u00a0int", "a -> b", "a\u00a0->\u202fb").Replace(clean),
		"the paper's symbols": strings.NewReplacer("rec ", "μ   ", "->", "→ ").Replace(clean),
	} {
		if diff := cmp.Diff(mustLoad(t, clean)[0].Protocol, mustLoad(t, src)[0].Protocol); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestDocs(t *testing.T) {
	p := mustLoad(t, `// Licence.

/**
 * Two
 * lines.
 */
protocol P =
	// The loop.
	rec t.
	// Above.
	a -> b: X; // Ignored.
	a -> b: Y; // Beside.
	// Any choice.
	a -> b {
		// Own.
		Z: t,
		W: end,
	}`)[0].Protocol
	got := []string{p.Doc, p.Type.Nodes[0].Names[0].Doc}
	for _, n := range p.Type.Nodes {
		for _, b := range n.Branches {
			got = append(got, b.Doc)
		}
	}
	if diff := cmp.Diff([]string{"Two\nlines.", "The loop.", "Above.", "Beside.", "Own.", "Any choice."}, got); diff != "" {
		t.Error(diff)
	}
}

func TestPayloadTypes(t *testing.T) {
	for written, want := range map[string]string{
		"float":                       "float64",
		"map[ nat ] []float":          "map[uint][]float64",
		"math.float":                  "math.float",
		"struct{nat float `a:\"b\"`}": "struct{nat float64 `a:\"b\"`}",
		"Pair[int,\n/* c */ *T]":      "Pair[int, *T]",
		"func(float float) nat":       "func(float float64) uint",
	} {
		if got := mustLoad(t, "a -> b ["+written+"]")[0].Protocol.Type.Nodes[0].Branches[0].Fields[0].Type; got != want {
			t.Errorf("%s: got %s, want %s", written, got, want)
		}
	}
}

func TestALongSequenceDoesNotNest(t *testing.T) {
	def := mustLoad(t, families.Sequence(100_000))[0]
	if got := len(def.Protocol.Type.Nodes); got != 100_001 {
		t.Fatalf("got %d nodes", got)
	}
	reprint(t, def)
}

func Example() {
	f, err := syntax.Parse("ping.mpst", []byte("rec t. a->b{Ping:t,Stop}"))
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("%s", syntax.Format(f))
	// Output:
	// rec t.
	// a -> b { Ping: t, Stop: end }
}
