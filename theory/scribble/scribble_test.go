package scribble

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory/internal/inline"
	"github.com/mpstgen/mpstgen/theory/internal/readertest"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

var reader = readertest.Reader(Parse)

func TestConversions(t *testing.T) { reader.Conversions(t) }
func TestRefusals(t *testing.T)    { reader.Refusals(t) }
func TestManual(t *testing.T)      { reader.Manual(t, "scribble", "f.scr") }

const send = "M(int) from A to B;\n"

func pair(name, body string) string {
	return "global protocol " + name + "(role A, role B) {\n" + body + "}\n"
}

func TestWholeFileFaults(t *testing.T) {
	for src, want := range map[string]string{
		"":                              "f:1:1: the file is empty",
		"module M; // nothing":          "f:1:1: the file is empty",
		"aux " + pair("P", send):        "f:1:1: every protocol in the file is aux",
		pair("P", "/* "+send):           "f:2:1: this comment is never closed",
		pair("P", "(* (* *)"+send):      "f:2:1: this comment is never closed",
		"type <java> \"int":             "f:1:13: this string is never closed",
		pair("P", "caf\xe9"+send):       "f:2:4: byte 0xE9 is not UTF-8",
		"\xff\xfe\x00\x00m\x00\x00\x00": "UTF-32",
		pair("P", "(e\u0301)"+send[6:]): "cannot be a name in Go",
	} {
		reader.WantFault(t, src, want)
	}
}

func TestTooManyErrors(t *testing.T) {
	for _, faulty := range []string{"M() from A;\n", "M() from A to Z;\n"} {
		_, faults := reader.Convert(t, "f", pair("P", strings.Repeat(faulty, 1000)))
		if len(faults) != text.MaxErrors || !strings.Contains(faults[len(faults)-1].Error(), "too many errors") {
			t.Errorf("got %v", faults)
		}
	}
}

func TestComments(t *testing.T) {
	f, err := Parse("f", []byte("// Whole.\n"+pair("P", "/** Loop. */ rec X {\nM() from A to B; // One.\n(* Two. *)\n"+send+"continue X; }")))
	if err != nil {
		t.Fatal(err)
	}
	loop := f.Decls[0].Bodies[0].Term
	first := loop.Body.Arms[0]
	if got := f.Decls[0].Doc + loop.Doc + first.Doc + first.Next.Arms[0].Doc; got != "Whole.Loop.One.Two." {
		t.Errorf("the docs are %q", got)
	}
}

// Calls reorder and copy statements, and Convert checks that no comment suffers.
func TestACommentAnywhere(t *testing.T) {
	src, err := os.ReadFile("testdata/read/calls.scr")
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		lines := strings.Split(string(src), "\n")
		for range 12 {
			lines[random.IntN(len(lines))] += []string{" // c", "\n// c", "\n// c\n"}[random.IntN(3)]
		}
		if _, faults := reader.Convert(t, "f", strings.Join(lines, "\n")); faults != nil || t.Failed() {
			t.Fatal(faults, strings.Join(lines, "\n"))
		}
	}
}

func TestNesting(t *testing.T) {
	for open, closing := range map[string]string{"rec X {": "}", "choice at A { N() from A to B; } or {" + send: "}"} {
		nest := func(n int) string { return pair("P", strings.Repeat(open, n-1)+send+strings.Repeat(closing, n-1)) }
		if _, faults := reader.Convert(t, "f", nest(text.MaxNesting)); faults != nil {
			t.Error(faults)
		}
		reader.WantFault(t, nest(text.MaxNesting+1), "deeper than the limit of 1000")
		reader.WantFault(t, nest(100_000), "deeper than the limit of 1000")
	}
}

// chain returns protocols that each run body, in which NEXT is the one after.
func chain(length int, body string) string {
	var b strings.Builder
	for i := range length {
		b.WriteString(pair(fmt.Sprint("P", i), strings.ReplaceAll(body, "NEXT", fmt.Sprint("P", i+1))) + "aux ")
	}
	return b.String() + pair(fmt.Sprint("P", length), send)
}

func TestExpansionLimit(t *testing.T) {
	const roles = "B, C, D, E, F, G, H, I, J, K, L"
	permutations := "global protocol P0(role A, role " + strings.ReplaceAll(roles, ", ", ", role ") + `) {
		choice at A { M() from A to B; do P0(` + roles + `, A); } or { N() from A to B; do P0(B, A` + roles[1:] + `); } }`
	longLabel := strings.Replace(chain(12, "do NEXT(A, B); do NEXT(A, B);"), send, strings.Repeat("M", 1<<20)+send, 1)
	for _, src := range []string{chain(40, "do NEXT(A, B); do NEXT(B, A);"), permutations, longLabel} {
		reader.WantFault(t, src, "f:1:17: P0 expands past the limit of 250000")
	}
}

// shapes holds protocols of about n messages, none of which a reader may copy.
var shapes = map[string]func(n int) string{
	"sequence": func(n int) string { return pair("P", strings.Repeat(send, n)) },
	"choices": func(n int) string {
		return pair("P", strings.Repeat("choice at A { N() from A to B; } or {"+send+"}", n/2))
	},
	"loops": func(n int) string {
		return pair("P", strings.Repeat("rec X { choice at A { N() from A to B; continue X; } or {"+send+"} }", n/2))
	},
	"calls": func(n int) string { return chain(n, send+"do NEXT(B, A);") },
}

func TestOutputIsLinear(t *testing.T) {
	for name, shape := range shapes {
		src := shape(10_000)
		out, faults := reader.Convert(t, "f", src)
		if n := strings.Count(out, "M(int)"); n < 5000 || n > 10_100 || len(out) > 2*len(src) {
			t.Errorf("%s: %d bytes became %d, with %d messages and the faults %v", name, len(src), len(out), n, faults)
		}
	}
}

func TestLongProtocolIsNotACopy(t *testing.T) {
	if _, err := Parse("f", []byte(pair("P", strings.Repeat(send, inline.MaxCopies)))); err != nil {
		t.Error(err)
	}
}

func BenchmarkParse(b *testing.B) {
	for name, shape := range shapes {
		for _, messages := range []int{10_000, 100_000} {
			b.Run(fmt.Sprint(name, "/", messages), func(b *testing.B) {
				b.ReportAllocs()
				for src := []byte(shape(messages)); b.Loop(); {
					if _, err := Parse("f", src); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}

func FuzzParse(f *testing.F) {
	readertest.Seed(f)
	f.Fuzz(func(t *testing.T, src string) {
		if _, faults := reader.Convert(t, "f", src); faults == nil {
			checkMeaning(t, src)
		}
	})
}

func TestARefusedProtocolLeavesTheOthers(t *testing.T) {
	f, err := ParsePartial("f", []byte(pair("Bad", "par {"+send+"}")+pair("Calls", "do Bad(A, B);")+pair("Good", send)))
	if err == nil || !strings.Contains(err.Error(), "par (parallel composition)") {
		t.Errorf("got the error %v", err)
	}
	program, err := syntax.Load(f, nil)
	if err != nil || len(f.Decls) != 3 || len(program.Definitions) != 1 || program.Definitions[0].Protocol.Name != "Good" {
		t.Errorf("got %d declarations, %d definitions and the error %v", len(f.Decls), len(program.Definitions), err)
	}
}
