package theory_test

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/tools/txtar"

	"github.com/mpstgen/mpstgen/internal/test/randtype"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

var update = flag.Bool("update", false, "rewrite the expected output in testdata")

// TestOutput checks the words of witnesses, and the names and comments in results.
// An archive in testdata is named for one of these operations. It holds pairs of
// files: declarations, and what the operation prints for them.
func TestOutput(t *testing.T) {
	for name, operation := range map[string]func([]*syntax.Definition) string{
		"balanced": func(defs []*syntax.Definition) string { return text(theory.Balanced(defs[0].Protocol).Err()) },
		"project": func(defs []*syntax.Definition) string {
			c, err := theory.Project(defs[0].Protocol, theory.CF, 0)
			if err != nil {
				return text(err)
			}
			return randtype.ContextText(c)
		},
		"projections": func(defs []*syntax.Definition) (out string) {
			for _, how := range projections[1:] {
				_, err := theory.Project(defs[0].Protocol, how, 0)
				out += fmt.Sprintf("%s: %s", how, text(err))
			}
			return out
		},
		"verify": func(defs []*syntax.Definition) string {
			v := verified(t, defs[0].Context)
			return fmt.Sprintf("%+v\n%s", bare(v), text(v.Witnesses.Err()))
		},
		"synthesize": func(defs []*syntax.Definition) string {
			p, err := theory.Synthesize(defs[0].Context, 0)
			if err != nil {
				return text(err)
			}
			return randtype.ProtocolText(p)
		},
		"rules": func(defs []*syntax.Definition) string {
			_, err := check(t, defs)
			return text(err)
		},
		"conforms": func(defs []*syntax.Definition) string {
			return text(theory.Conforms(asContext(t, defs[1]), asContext(t, defs[0])).Err())
		},
		"included": func(defs []*syntax.Definition) (out string) {
			for i := range defs {
				if d := included(t, asContext(t, defs[i]), asContext(t, defs[1-i])); d != nil {
					out += text(d)
				} else {
					out += text(nil)
				}
			}
			return out
		},
		"families": func(defs []*syntax.Definition) string {
			return text(theory.CheckFamilies(asContext(t, defs[0])).Err())
		},
	} {
		path := filepath.Join("testdata", name+".txtar")
		archive := txtar.Parse([]byte(readFile(t, path)))
		for i := 0; i < len(archive.Files); i += 2 {
			input, want := archive.Files[i], &archive.Files[i+1]
			got := operation(read(input.Name, string(input.Data)))
			if *update {
				want.Data = []byte(got)
			} else if diff := cmp.Diff(string(want.Data), got); diff != "" {
				t.Errorf("%s: %s (-want +got):\n%s", path, input.Name, diff)
			}
		}
		if *update {
			if err := os.WriteFile(path, txtar.Format(archive), 0o666); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func text(err error) string {
	if err == nil {
		return "ok\n"
	}
	return err.Error() + "\n"
}

func asContext(t *testing.T, def *syntax.Definition) *theory.Context {
	if def.Context != nil {
		return def.Context
	}
	return projected(t, def.Protocol, theory.CF)
}

func TestWitnessesAreCapped(t *testing.T) {
	var tail, waiters string
	for i := range 100 {
		tail += fmt.Sprintf("a -> w%d: Go; ", i)
		waiters += fmt.Sprintf("w%d = a ? Go; end\n", i)
	}
	p := protocol("a -> b { No: end, Yes: " + tail + "end }")
	_, err := theory.Project(p, theory.CF, 0)
	c := context("context C {\n" + waiters + "a = end\nx = y ! No; end\ny = x ? Yes; end\n}")
	for name, err := range map[string]error{
		"Project":  err,
		"Balanced": theory.Balanced(p),
		"Verify":   verified(t, c).Witnesses,
		"Conforms": theory.Conforms(c, &theory.Context{}),
	} {
		if ds, _ := errors.AsType[theory.Diagnostics](err); len(ds) != 10 || !strings.Contains(ds[9].Error(), "more faults") {
			t.Errorf("%s: want 10 witnesses and word of more, got:\n%v", name, ds)
		}
	}
}

var manualExample = regexp.MustCompile("(?s)```mpst\n(.*?)```\n\n```text\n(([\\w.]+):.*?)```")

// In the manual, a declaration is followed by the witness that it gets.
func TestManual(t *testing.T) {
	examples := manualExample.FindAllStringSubmatch(readFile(t, "../docs/theory.md"), -1)
	if len(examples) == 0 {
		t.Fatal("found no example")
	}
	for _, example := range examples {
		var err error
		if def := read(example[3], example[1])[0]; def.Context != nil {
			err = verified(t, def.Context).Witnesses.Err()
		} else {
			_, err = theory.Project(def.Protocol, theory.CF, 0)
		}
		if diff := cmp.Diff(example[2], text(err)); diff != "" {
			t.Errorf("(-manual +got):\n%s", diff)
		}
	}
}
