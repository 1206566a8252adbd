package syntax_test

import (
	"errors"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/tools/txtar"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

func load(src string) ([]*syntax.Definition, error) {
	f, err := syntax.Parse("p.mpst", []byte(src))
	if err != nil {
		return nil, err
	}
	return syntax.Resolve(f)
}

func mustLoad(t testing.TB, src string) []*syntax.Definition {
	t.Helper()
	defs, err := load(src)
	if err != nil {
		t.Fatal(err)
	}
	return defs
}

func archive(t testing.TB, name string) *txtar.Archive {
	t.Helper()
	a, err := txtar.ParseFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

var errorMark = regexp.MustCompile(`/\*! (.*?) \*/`)

func TestErrors(t *testing.T) {
	for _, f := range archive(t, "errors.txtar").Files {
		t.Run(f.Name, func(t *testing.T) {
			src := strings.TrimSuffix(string(f.Data), "\n")
			want := map[theory.Pos]string{}
			for i, line := range strings.Split(src, "\n") {
				for _, m := range errorMark.FindAllStringSubmatchIndex(line, -1) {
					want[theory.Pos{File: "p.mpst", Line: i + 1, Column: utf8.RuneCountInString(line[:m[1]]) + 1}] = line[m[2]:m[3]]
				}
			}
			_, err := load(src)
			got, _ := errors.AsType[theory.Diagnostics](err)
			for _, d := range got {
				if d.Code == "" {
					t.Errorf("no code: %v", d)
				}
				if words, ok := want[d.Pos]; !ok || !strings.Contains(d.Error(), words) {
					t.Errorf("unexpected: %v", d)
				} else {
					delete(want, d.Pos)
				}
			}
			for pos, words := range want {
				t.Errorf("missing: %v: %s", pos, words)
			}
		})
	}
}

func TestUnreadableInput(t *testing.T) {
	nested := func(depth int) string {
		return strings.Repeat("a -> b { X: ", depth) + "end" + strings.Repeat("}", depth)
	}
	mustLoad(t, nested(text.MaxNesting))
	for _, c := range []struct{ src, want string }{
		{"", "1:1: the file is empty"},
		{"// Only a comment.\n", "1:1: the file is empty"},
		{"a -> b: Caf\xe9", "1:12: byte 0xE9 is not UTF-8"},
		{"a -> b: X(caf\xe9 int)", "1:14: byte 0xE9 is not UTF-8"},
		{"\x7fELF\x02\x01\x01\x00\x00\x00", "NUL byte"},
		{"\xff\xfe\x00\x00a\x00\x00\x00", "UTF-32"},
		{"\xff\xfea\x00b", "odd number of bytes"},
		{nested(text.MaxNesting + 1), "deeper than the limit of 1000"},
		{"a -> b " + strings.Repeat("[", 1_000_000), "deeper than the limit of 1000"},
		{"session S { a = " + strings.Repeat("if x then end else ", 2000) + "end }", "deeper than the limit of 1000"},
		{"session S { a = b ! [" + strings.Repeat("1+", 2000) + "1] }", "deeper than the limit of 1000"},
		{strings.Repeat("a -> ;", 100), "too many errors"},
		{strings.Repeat(" ", text.MaxSize+1), "larger than the limit of 128 MiB"},
	} {
		if _, err := load(c.src); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.40q: got %.200v, want %q", c.src, err, c.want)
		}
	}
}
