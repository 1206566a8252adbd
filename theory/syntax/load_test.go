package syntax_test

import (
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

type files map[string]string

func (f files) read(path string) ([]byte, error) {
	if src, ok := f[filepath.ToSlash(path)]; ok {
		return []byte(src), nil
	}
	return nil, fs.ErrNotExist
}

// load loads app/p.mpst.
func (f files) load(t *testing.T) (*syntax.Program, error) {
	t.Helper()
	tree, err := syntax.Parse("app/p.mpst", []byte(f["app/p.mpst"]))
	if err != nil {
		t.Fatal(err)
	}
	return syntax.Load(tree, f.read)
}

func TestImports(t *testing.T) {
	program, err := files{
		"app/p.mpst":     "import (\"time\"; \"../lib/login.mpst\"; \"../lib/./ping.mpst\")\nprotocol P = do Login(x, y); do Ping(y, x)",
		"lib/login.mpst": "import (\"ping.mpst\"; \"net/url\"; \"time\")\nsubprotocol Login(a, b) = a -> b: Go(url.URL); do Ping(a, b)\nprotocol Ignored = Undefined",
		"lib/ping.mpst":  "import b \"math/big\"\nsubprotocol Ping(a, b) = a -> b: Ping(b.Int)",
	}.load(t)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, imp := range program.GoImports {
		got = append(got, imp.Path)
	}
	graph := program.Definitions[0].Protocol.Type
	got = append(got, filepath.ToSlash(graph.Nodes[1].Branches[0].Pos.String()))
	want := []string{"time", "net/url", "math/big", "lib/ping.mpst:2:34"}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	if want := mustLoad(t, "x -> y: Go(url.URL); x -> y: Ping(b.Int); y -> x: Ping(b.Int)")[0]; !theory.Equal(graph, want.Protocol.Type) {
		t.Errorf("got the graph:\n%s", dump(graph))
	}
}

func TestImportErrors(t *testing.T) {
	const calls, ping = "import \"a.mpst\"\nprotocol P = do Ping(x, y)\n", "subprotocol Ping(a, b) = a -> b: Ping\n"
	for want, f := range map[string]files{
		`app/p.mpst:1:8: cannot import "a.mpst": there is no file app/a.mpst`: {"app/p.mpst": calls},
		`app/a.mpst:1:31: expected the receiving role`:                        {"app/p.mpst": calls, "app/a.mpst": "subprotocol Ping(a, b) = a -> : X"},
		`app/a.mpst:1:1: the file is empty`:                                   {"app/p.mpst": calls, "app/a.mpst": ""},
		`app/a.mpst:1:37: Nowhere is not defined`:                             {"app/p.mpst": calls, "app/a.mpst": "subprotocol Ping(a, b) = a -> b: X; Nowhere"},
		`app/p.mpst:3:13: subprotocol Ping is also declared at app/a.mpst:1`:  {"app/p.mpst": calls + ping, "app/a.mpst": ping},
		`app/p.mpst:2:17: subprotocol Ping is not defined`: {
			"app/p.mpst": calls, "app/a.mpst": `import "b.mpst" protocol A = end`, "app/b.mpst": ping,
		},
		`app/p.mpst:1:8: cannot import "./p.mpst": the imports form a cycle`: {"app/p.mpst": `import "./p.mpst" protocol P = end`},
		"app/a.mpst:1:8: cannot import \"p.mpst\": the imports form a cycle\n\tapp/p.mpst:1:8 imports \"a.mpst\"\n\tapp/a.mpst:1:8 imports \"p.mpst\"": {
			"app/p.mpst": calls, "app/a.mpst": `import "p.mpst" ` + ping,
		},
	} {
		_, err := f.load(t)
		if list, _ := err.(theory.Diagnostics); len(list) != 1 || !strings.HasPrefix(filepath.ToSlash(err.Error()), want) {
			t.Errorf("want one error %q, got:\n%v", want, err)
		}
	}
}

// A link to its own folder gives a file ever longer paths.
func TestEndlessImports(t *testing.T) {
	src := []byte(`import ("x/p.mpst"; "y/p.mpst") protocol P = end`)
	tree, err := syntax.Parse("p.mpst", src)
	if err == nil {
		_, err = syntax.Load(tree, func(string) ([]byte, error) { return src, nil })
	}
	if err == nil || !strings.Contains(err.Error(), "more than 1000 files are imported") {
		t.Errorf("got %.200v", err)
	}
}

// chain returns subprotocols that each run body, in which NEXT is the one after.
func chain(length int, body string) string {
	src := []string{"protocol P = do S0(a, b)"}
	for i := range length {
		src = append(src, fmt.Sprintf("subprotocol S%d(a, b) = %s", i, strings.ReplaceAll(body, "NEXT", fmt.Sprint("S", i+1))))
	}
	return strings.Join(src, "\n") + fmt.Sprintf("\nsubprotocol S%d(a, b) = a -> b: Last", length)
}

func TestExpansionLimit(t *testing.T) {
	const others = "c, d, e, f, g, h, i, j, k, l"
	for name, src := range map[string]string{
		"doubling":     chain(60, "do NEXT(a, b); do NEXT(b, a)"),
		"long label":   chain(12, "do NEXT(a, b); do NEXT(a, b)") + strings.Repeat("t", 1<<20),
		"permutations": "protocol P = do S(a, b, " + others + ")\nsubprotocol S(a, b, " + others + ") = a -> b { X: do S(b, " + others + ", a), Y: do S(b, a, " + others + ") }",
	} {
		if _, err := load(src); err == nil || !strings.HasPrefix(err.Error(), "p.mpst:1:10: P expands past the limit of 250000") {
			t.Errorf("%s: got %.200v", name, err)
		}
	}
}

func TestALongChainOfCallsIsNoCopy(t *testing.T) {
	if got := len(mustLoad(t, chain(20_000, "a -> b: X; do NEXT(b, a); a -> b: Y"))[0].Protocol.Type.Nodes); got != 40_002 {
		t.Errorf("got %d nodes", got)
	}
}
