package syntax_test

import (
	"flag"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/tools/txtar"

	"github.com/mpstgen/mpstgen/internal/test/randcomment"
	"github.com/mpstgen/mpstgen/internal/test/randtype"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

var update = flag.Bool("update", false, "rewrite the expected output")

func TestFormat(t *testing.T) {
	a := archive(t, "format.txtar")
	for i := 0; i < len(a.Files); i += 2 {
		f, err := syntax.Parse(a.Files[i].Name, a.Files[i].Data)
		if err != nil {
			t.Fatal(err)
		}
		if got := syntax.Format(f); *update {
			a.Files[i+1].Data = got
		} else if diff := cmp.Diff(string(a.Files[i+1].Data), string(got)); diff != "" {
			t.Errorf("%s (-want +got):\n%s", a.Files[i].Name, diff)
		}
	}
	if *update {
		if err := os.WriteFile("testdata/format.txtar", txtar.Format(a), 0o666); err != nil {
			t.Fatal(err)
		}
	}
}

func samples(t testing.TB) (all []string) {
	for _, file := range slices.Concat(archive(t, "format.txtar").Files, archive(t, "errors.txtar").Files, archive(t, "graphs.txtar").Files) {
		all = append(all, string(file.Data))
	}
	corpus, _ := filepath.Glob("../../testdata/corpus/*.mpst")
	for _, name := range corpus {
		src, err := os.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, string(src))
	}
	return all
}

// docs returns the documentation of everything in f that can have some, in source
// order. It is all that generated code takes from comments.
func docs(f *syntax.File) (all []string) {
	var walk func(*syntax.Term)
	walk = func(t *syntax.Term) {
		if t == nil {
			return
		}
		if t.Op == syntax.OpRec || t.Op == syntax.OpEach {
			all = append(all, t.Name.Text+"="+t.Doc)
		}
		for _, arm := range t.Arms {
			all = append(all, arm.Label+"="+arm.Doc)
			walk(arm.Next)
		}
		for _, exit := range t.Exits {
			walk(exit.Term)
		}
		for _, inner := range append(slices.Clip(t.Options), t.Body, t.Else, t.Next) {
			walk(inner)
		}
	}
	for _, d := range f.Decls {
		all = append(all, d.Name.Text+"="+d.Doc)
		for _, b := range d.Bodies {
			walk(b.Term)
			for _, w := range b.Where {
				all = append(all, w.Name.Text+"="+w.Doc)
				walk(w.Term)
			}
		}
	}
	return all
}

func FuzzParse(f *testing.F) {
	for _, src := range samples(f) {
		f.Add(src)
	}
	f.Fuzz(func(t *testing.T, src string) { checkFormat(t, src) })
}

var rounds = flag.Int("rounds", 10, "how many times to put random comments into each sample")

func TestFormatKeepsACommentAnywhere(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, src := range samples(t) {
		if len(src) > 2000 || !checkFormat(t, src) {
			continue
		}
		for range *rounds {
			if commented := randcomment.Add(src, random); !checkFormat(t, commented) {
				t.Fatalf("a comment broke:\n%s", commented)
			}
		}
	}
}

// checkFormat reports whether src parses. If so, Format must keep its comments,
// its docs and its meaning, and be idempotent.
func checkFormat(t *testing.T, src string) bool {
	first, err := syntax.ParsePartial("p.mpst", []byte(src))
	if err != nil {
		checkPartial(t, first)
		return false
	}
	once := syntax.Format(first)
	second, err := syntax.Parse("p.mpst", once)
	if err != nil {
		t.Fatalf("%v\nin:\n%s", err, once)
	}
	if twice := syntax.Format(second); string(once) != string(twice) {
		t.Fatalf("not idempotent (-once +twice):\n%s\nfrom:\n%s", cmp.Diff(string(once), string(twice)), src)
	}
	if !slices.EqualFunc(first.Comments, second.Comments, func(a, b syntax.Comment) bool { return a.Text == b.Text }) {
		t.Fatalf("the comments changed:\n%s", once)
	}
	if diff := cmp.Diff(docs(first), docs(second)); diff != "" {
		t.Fatalf("the docs changed:\n%s\nfrom:\n%s\nto:\n%s", diff, src, once)
	}
	before, errBefore := syntax.Resolve(first)
	after, errAfter := syntax.Resolve(second)
	if (errBefore == nil) != (errAfter == nil) {
		t.Fatalf("Resolve gave %v, then %v", errBefore, errAfter)
	}
	for i, def := range before {
		sameTypes(t, def, after[i])
		reprint(t, def)
	}
	return true
}

func typesOf(def *syntax.Definition) []*theory.Type {
	if def.Protocol != nil {
		return []*theory.Type{def.Protocol.Type}
	} else if def.Context != nil {
		return def.Context.Types
	}
	return nil
}

func sameTypes(t *testing.T, a, b *syntax.Definition) {
	t.Helper()
	if !slices.EqualFunc(typesOf(a), typesOf(b), theory.Equal) {
		t.Fatalf("the types of %s changed", a.Decl.Name.Text)
	}
}

// reprint checks that a graph survives printing and parsing.
func reprint(t *testing.T, def *syntax.Definition) string {
	t.Helper()
	var d *syntax.Decl
	if def.Protocol != nil {
		d = syntax.FromProtocol(def.Protocol)
	} else if def.Context != nil {
		d = syntax.FromContext(def.Context)
	} else {
		return ""
	}
	printed := string(syntax.Format(&syntax.File{Decls: []*syntax.Decl{d}}))
	sameTypes(t, def, mustLoad(t, printed)[0])
	return printed
}

func TestPrintingKeepsRandomTypes(t *testing.T) {
	for seed := range uint64(500) {
		p := randtype.Protocol(seed, randtype.Options{Size: 40, Sharing: true})
		p.Type = theory.Minimize(p.Type)
		reprint(t, &syntax.Definition{Decl: new(syntax.Decl), Protocol: p})
	}
}

// Printing must not unfold what is shared, or indent without bound.
func TestPrintingIsLinear(t *testing.T) {
	var src strings.Builder
	src.WriteString("Px")
	name := "Px"
	for range 200 {
		src.WriteString(" where " + name + " = a -> b { L: " + name + "x, R: " + name + "x, Back: Px }")
		name += "x"
	}
	src.WriteString(" where " + name + " = " + strings.Repeat("a -> b { Stop: end, Go: ", 900) + "end" + strings.Repeat("}", 900))
	printed := reprint(t, mustLoad(t, src.String())[0])
	if len(printed) > 2*src.Len() || strings.Contains(printed, strings.Repeat("\t", 30)) {
		t.Errorf("%d bytes print as %d", src.Len(), len(printed))
	}
}

func TestAnUnrolledLoopKeepsItsName(t *testing.T) {
	p := mustLoad(t, "rec Round. m -> w: Map; m -> r { More: Round, Stop: m -> w: Stop }")[0].Protocol
	c, err := theory.Project(p, theory.CF, 0)
	if err != nil {
		t.Fatal(err)
	}
	if printed := reprint(t, &syntax.Definition{Decl: new(syntax.Decl), Context: c}); strings.Count(printed, "rec Round.") != 3 {
		t.Errorf("got:\n%s", printed)
	}
}
