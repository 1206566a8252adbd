package mpstk

import (
	"fmt"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory/internal/readertest"
)

var reader = readertest.Reader(Parse)

func TestConversions(t *testing.T) { reader.Conversions(t) }
func TestRefusals(t *testing.T)    { reader.Refusals(t) }
func TestManual(t *testing.T)      { reader.Manual(t, "mpstk", "lookup.ctx") }

func TestWholeFileFaults(t *testing.T) {
	for src, want := range map[string]string{
		"":                  "f:1:1: the file is empty",
		"# nothing\n":       "f:1:1: the file is empty",
		"\x1b[1ma→b:m":      "colour codes",
		"a→b:m end":         "f:1:7: expected the end of the file",
		"a→b:{m":            `f:1:7: expected "," or "}", found the end of the file`,
		"a→b:{m,":           "expected a label, found the end of the file",
		"\xb5(t) a->b:m.t":  "f:1:1: byte 0xB5 is not UTF-8",
		"a→b:m(e\u0301)":    "cannot be a name in Go",
		"a→b:m\x00 . end..": "NUL",
	} {
		reader.WantFault(t, src, want)
	}
}

func TestComments(t *testing.T) {
	f, err := Parse("f", []byte("# All.\n\n# Whole.\na→b:first . # One.\n# Two.\nb→a:second"))
	if err != nil {
		t.Fatal(err)
	}
	first := f.Decls[0].Bodies[0].Term.Arms[0]
	if got := f.Decls[0].Doc + first.Doc + first.Next.Arms[0].Doc; got != "Whole.One.Two." {
		t.Errorf("the docs are %q", got)
	}
}

func TestNesting(t *testing.T) {
	for open, closing := range map[string]string{"(": ")", "a→b:{n, m.": "}"} {
		nest := func(n int) string { return strings.Repeat(open, n) + "a→b:m" + strings.Repeat(closing, n) }
		if _, faults := reader.Convert(t, "f", nest(text.MaxNesting)); faults != nil {
			t.Error(faults)
		}
		reader.WantFault(t, nest(text.MaxNesting+1), "deeper than the limit of 1000")
		reader.WantFault(t, nest(100_000), "deeper than the limit of 1000")
	}
}

func sequence(messages int) string { return strings.Repeat("a→b:m(Int) .\n", messages) + "end" }

func TestLongSequence(t *testing.T) {
	out, faults := reader.Convert(t, "f", sequence(100_000))
	if n := strings.Count(out, "a -> b: m(int);"); n != 100_000 {
		t.Errorf("got %d messages, and the faults %v", n, faults)
	}
}

func BenchmarkSequence(b *testing.B) {
	for _, messages := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint(messages), func(b *testing.B) {
			b.ReportAllocs()
			for src := []byte(sequence(messages)); b.Loop(); {
				if _, err := Parse("f", src); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func FuzzParse(f *testing.F) {
	readertest.Seed(f)
	f.Fuzz(func(t *testing.T, src string) { reader.Convert(t, "f", src) })
}
