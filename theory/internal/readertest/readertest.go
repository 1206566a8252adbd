// Package readertest holds the tests that are common to the packages that convert
// another protocol language to .mpst: scribble and mpstk.
package readertest

import (
	"encoding/binary"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

var update = flag.Bool("update", false, "rewrite the .mpst files in testdata/read")

// A Reader is the Parse function of a language.
type Reader func(filename string, src []byte) (*syntax.File, error)

func readFile(t testing.TB, name string) string {
	t.Helper()
	src, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(src)
}

// inputs returns the files in a folder of testdata, except the expected output.
func inputs(t testing.TB, folder string) []string {
	t.Helper()
	var names []string
	all, _ := filepath.Glob(filepath.Join("testdata", folder, "*.*"))
	for _, name := range all {
		if filepath.Ext(name) != ".mpst" {
			names = append(names, name)
		}
	}
	if names == nil {
		t.Fatalf("no files in testdata/%s", folder)
	}
	return names
}

// Convert returns src as .mpst, or its faults. It fails the test unless the result is
// formatted, has every comment, and means the same as src.
func (read Reader) Convert(t testing.TB, name, src string) (string, theory.Diagnostics) {
	t.Helper()
	f, err := read(name, []byte(src))
	var defs []*syntax.Definition
	if err == nil {
		defs, err = syntax.Resolve(f)
	}
	if faults := (theory.Diagnostics{}); errors.As(err, &faults) {
		for _, d := range faults {
			if d.Pos.File != name || d.Pos.Line < 1 || d.Pos.Column < 1 || d.Code == "" {
				t.Errorf("a fault has no position or no code: %v", d)
			}
		}
		return "", faults
	}
	out := syntax.Format(f)
	again, err := syntax.Parse("converted.mpst", out)
	var redefs []*syntax.Definition
	if err == nil {
		redefs, err = syntax.Resolve(again)
	}
	if err != nil || len(redefs) != len(defs) || len(again.Comments) != len(f.Comments) {
		t.Fatalf("the conversion does not read back whole: %v\n%s", err, out)
	}
	if diff := cmp.Diff(string(out), string(syntax.Format(again))); diff != "" {
		t.Errorf("formatting the conversion changes it:\n%s", diff)
	}
	for i, def := range defs {
		if !cmp.Equal(types(def), types(redefs[i]), cmp.Comparer(theory.Equal)) {
			t.Errorf("%s changes its meaning in\n%s", def.Decl.Name.Text, out)
		}
	}
	return string(out), nil
}

// types returns the global type of a protocol, or the local types of a context.
func types(def *syntax.Definition) []*theory.Type {
	if def.Protocol != nil {
		return []*theory.Type{def.Protocol.Type}
	}
	return def.Context.Types
}

// Want checks that src is converted to want.
func (read Reader) Want(t *testing.T, name, src, want string) {
	t.Helper()
	if got, faults := read.Convert(t, name, src); faults != nil {
		t.Error(faults)
	} else if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// WantFault checks that src has one fault, whose text holds want.
func (read Reader) WantFault(t *testing.T, src, want string) {
	t.Helper()
	if _, faults := read.Convert(t, "f", src); len(faults) != 1 || !strings.Contains(faults.Error(), want) {
		t.Errorf("%.60q: got %v, want one fault with %q", src, faults, want)
	}
}

// Conversions checks each file in testdata/read against the .mpst file beside
// it, in each way that an editor might save it.
func (read Reader) Conversions(t *testing.T) {
	for _, name := range inputs(t, "read") {
		src, golden := readFile(t, name), strings.TrimSuffix(name, filepath.Ext(name))+".mpst"
		if *update {
			out, _ := read.Convert(t, name, src)
			if err := os.WriteFile(golden, []byte(out), 0o666); err != nil {
				t.Fatal(err)
			}
		}
		for how, saved := range encodings(src) {
			t.Run(filepath.Base(name)+"/"+how, func(t *testing.T) { read.Want(t, name, saved, readFile(t, golden)) })
		}
	}
}

// encodings returns src in each way that an editor might save it, by name.
func encodings(src string) map[string]string {
	wide := func(order binary.AppendByteOrder, s string) string {
		var b []byte
		for _, unit := range utf16.Encode([]rune(s)) {
			b = order.AppendUint16(b, unit)
		}
		return string(b)
	}
	crlf := strings.ReplaceAll(src, "\n", "\r\n")
	return map[string]string{
		"clean": src, "BOM": "\ufeff" + src, "CRLF": crlf, "CR": strings.ReplaceAll(src, "\n", "\r"),
		"no final newline":    strings.TrimSuffix(src, "\n"),
		"UTF-16LE":            wide(binary.LittleEndian, "\ufeff"+crlf),
		"UTF-16BE":            wide(binary.BigEndian, "\ufeff"+src),
		"UTF-16 with no mark": wide(binary.LittleEndian, src),
		"non-breaking spaces": strings.ReplaceAll(src, "\t", "\u00a0\u00a0"),
		"Latin-1":             strings.NewReplacer("é", "\xe9", "\t", "\xa0").Replace(src),
	}
}

// expectation matches ERROR `token` `words` in a comment: the line has a fault
// at that token, whose text holds those words.
var expectation = regexp.MustCompile("ERROR `([^`]*)` `([^`]*)`")

// Refusals checks that each file in testdata/refused has the faults that its
// ERROR comments give, and no other.
func (read Reader) Refusals(t *testing.T) {
	for _, name := range inputs(t, "refused") {
		src := readFile(t, name)
		_, faults := read.Convert(t, name, src)
		for i, line := range strings.Split(src, "\n") {
			for _, want := range expectation.FindAllStringSubmatch(line, -1) {
				if len(faults) == 0 || faults[0].Pos.Line != i+1 {
					t.Errorf("%s:%d: no fault for %s", name, i+1, want[0])
					continue
				}
				if d := faults[0]; !strings.HasPrefix(string([]rune(line)[d.Pos.Column-1:]), want[1]) || !strings.Contains(d.Error(), want[2]) {
					t.Errorf("want %s, got %v", want[0], d)
				}
				faults = faults[1:]
			}
			for ; len(faults) > 0 && faults[0].Pos.Line == i+1; faults = faults[1:] {
				t.Errorf("unexpected fault: %v", faults[0])
			}
		}
	}
}

// Manual checks each example of the language in docs/importing.md against the
// .mpst that follows it.
func (read Reader) Manual(t *testing.T, language, filename string) {
	example := regexp.MustCompile("(?s)```" + language + "\n(.*?)```.*?```mpst\n(.*?)```")
	examples := example.FindAllStringSubmatch(readFile(t, "../../docs/importing.md"), -1)
	if examples == nil {
		t.Fatalf("the manual has no %s example", language)
	}
	for _, e := range examples {
		read.Want(t, filename, e[1], e[2])
	}
}

// Seed gives a fuzz target the files in testdata.
func Seed(f *testing.F) {
	for _, name := range append(inputs(f, "read"), inputs(f, "refused")...) {
		f.Add(readFile(f, name))
	}
}
