package gen_test

import (
	"bytes"
	"fmt"
	"go/format"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/gen"
	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/internal/test/gotest"
)

func protocols(src string, o spec.GenOptions) ([]gen.Protocol, error) {
	f, err := spec.Load(spec.Source{Name: "p.mpst", Bytes: []byte(src)}, spec.Options{})
	if err != nil {
		return nil, err
	}
	return f.Protocols(o)
}

// generate returns the code for src, as if for an empty folder.
func generate(t *testing.T, src, prefix string, o spec.GenOptions) []byte {
	t.Helper()
	ps, err := protocols(src, o)
	if err != nil {
		t.Fatal(err)
	}
	code, err := gen.Generate(gen.Request{Protocols: ps, Source: "p.mpst", Output: "testdata/none/p.go", Package: "main", Prefix: prefix})
	if err != nil {
		t.Fatalf("%v\nin:\n%s", err, src)
	}
	return code
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func write(t *testing.T, dir, name string, data []byte) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), data, 0o666); err != nil {
		t.Fatal(err)
	}
}

// The example is the golden file.
func TestAdder(t *testing.T) {
	got := generate(t, read(t, "../examples/adder/adder.mpst"), "", spec.GenOptions{})
	if want := read(t, "../examples/adder/adder.mpst.go"); strings.Replace(string(got), "p.mpst", "adder.mpst", 1) != want {
		t.Errorf("the output differs from the example's; if that is meant, run go generate ./...\n%s", got)
	}
}

func TestTheCorpusCompiles(t *testing.T) {
	t.Parallel()
	dir := gotest.Module(t)
	write(t, dir, "main.go", []byte("package main\n\nfunc main() {}\n"))
	files, _ := filepath.Glob("../testdata/corpus/*.mpst")
	generated := 0
	for i, name := range files {
		if strings.HasSuffix(name, "full-5.mpst") || strings.HasSuffix(name, "optimised-5.mpst") {
			continue // thousands of states: the size 4 has the same shape
		}
		src := read(t, name)
		for j, o := range []spec.GenOptions{{AllowUnbalanced: true}, {AllowUnbalanced: true, Declared: true}} {
			if _, err := protocols(src, o); strings.HasPrefix(src, "context") && err != nil || o.Declared && strings.HasPrefix(src, "protocol") {
				continue
			}
			prefix := fmt.Sprintf("C%d%c", i, 'A'+j)
			code := generate(t, src, prefix, o)
			if formatted, err := format.Source(code); err != nil || !bytes.Equal(formatted, code) {
				t.Errorf("%s is not gofmt-clean: %v", name, err)
			}
			if !bytes.Equal(code, generate(t, src, prefix, o)) {
				t.Errorf("%s gives other bytes the second time", name)
			}
			write(t, dir, prefix+".go", code)
			generated++
		}
	}
	// 29 protocols, 11 live contexts in both ways, and one that is weakly live.
	if generated != 52 {
		t.Errorf("generated %d files", generated)
	}
	gotest.Go(t, dir, "vet", ".")
}

func TestCodeGrowsLinearly(t *testing.T) {
	size := func(n int) int {
		var src strings.Builder
		for i := range n {
			fmt.Fprintf(&src, "a -> b: X([%d]int, int);", 1000+i)
		}
		return len(generate(t, src.String(), "", spec.GenOptions{}))
	}
	if small, large := size(50), size(200); large > small*42/10 {
		t.Errorf("four times the messages take %d bytes for %d", large, small)
	}
}

func TestComments(t *testing.T) {
	code := string(generate(t, `
		//go:generate is not for here.
		// About P.
		protocol P =
			// About the loop.
			rec L. a -> b {
				// About X.
				X: L,
				Y: end, // About Y.
			}`, "", spec.GenOptions{}))
	for _, want := range []string{
		"// go: generate is not for here.\n// About P.\nfunc RunP(", "// About the loop.\ntype AL struct", "// About the loop.\ntype BL struct",
		"// About X.\nfunc (s AL) SendX(", "// About X.\ntype BLX struct", "// About Y.\ntype BLY struct",
	} {
		if !strings.Contains(code, want) {
			t.Errorf("missing: %q", want)
		}
	}
}
