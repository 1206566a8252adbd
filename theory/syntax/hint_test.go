package syntax_test

import (
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

func TestHints(t *testing.T) {
	cases, err := os.ReadFile("testdata/hints.txt")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(cases)) {
		src, want, ok := strings.Cut(strings.TrimSpace(line), "\t")
		if !ok {
			continue
		}
		_, err := load(strings.NewReplacer(`\n`, "\n", `\e`, "\x1b").Replace(src))
		if got, _ := errors.AsType[theory.Diagnostics](err); len(got) != 1 || !strings.Contains(got[0].Hint, want) {
			t.Errorf("%s: want one error with the hint %q, got:\n%v", src, want, err)
		}
	}
}

func TestFieldOrderWarning(t *testing.T) {
	for fields, want := range map[string]string{
		"string name": "write name string", "id int, double price": "write price double", "Order order": "write order Order",
		"name string": "", "string string": "", "error failure": "", "float float": "", "bool Flag": "", "id key": "", "long error": "",
	} {
		f, err := syntax.Parse("p.mpst", []byte("a -> b: X("+fields+")"))
		if err != nil {
			t.Fatal(err)
		}
		if got := f.Warnings.Error(); (got == "") != (want == "") || !strings.HasSuffix(got, want) {
			t.Errorf("%s: got the warnings %q, want %q", fields, got, want)
		}
	}
}

func TestFixes(t *testing.T) {
	for src, want := range map[string]string{
		"é -> b: log-in;":                 "é -> b: log_in;",
		"a ->> b: X":                      "a -> b: X",
		"a <- b: X":                       "b -> a: X",
		"a -> b: X # why":                 "a -> b: X // why",
		"rec L. a -> b: X; continue L;":   "rec L. a -> b: X; L;",
		"Hi(int) from a to b;":            "a -> b: Hi(int);",
		"rec Größe. a -> b: X; Gröse":     "rec Größe. a -> b: X; Größe",
		"protocl P = a -> b: X":           "protocol P = a -> b: X",
		"protocol P(ann, b) = an -> b: X": "protocol P(ann, b) = ann -> b: X",
	} {
		_, err := load(src)
		got, _ := errors.AsType[theory.Diagnostics](err)
		if len(got) != 1 || got[0].Fix == nil {
			t.Errorf("%s: want one error with a fix, got %v", src, err)
			continue
		}
		edit, line := got[0].Fix.Edits[0], []rune(src)
		if fixed := string(line[:edit.Pos.Column-1]) + edit.Text + string(line[edit.End.Column-1:]); fixed != want {
			t.Errorf("%s: got %s, want %s", src, fixed, want)
		}
	}
}
