package spec_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

const corpus = "../../../testdata/corpus"

// verdicts has the keys of check --json that the corpus gives.
type verdicts struct {
	Kind                                           string
	Balanced, Safe, DeadlockFree, Live, WeaklyLive *bool
	Projectable                                    map[string]bool
	Projection                                     *verdicts
}

func check(t *testing.T, source spec.Source) (*spec.File, verdicts) {
	t.Helper()
	f, err := spec.Load(source, spec.Options{})
	if err != nil {
		t.Fatal(err)
	}
	report, err := f.Decls[0].Check(true)
	if err != nil {
		t.Fatal(err)
	}
	line, err := spec.Line(report, true)
	var v verdicts
	if err != nil || json.Unmarshal([]byte(line), &v) != nil {
		t.Fatalf("%v: %s", err, line)
	}
	if passes := v.Live != nil && *v.Live || v.Projectable["cf"] && *v.Balanced; passes != (report.Err() == nil) {
		t.Errorf("the outcome is %v for %s", report.Err(), line)
	}
	return f, v
}

func TestCorpus(t *testing.T) {
	data, err := os.ReadFile(filepath.Join(corpus, "expected.json"))
	var expected map[string]verdicts
	if err != nil || json.Unmarshal(data, &expected) != nil || len(expected) == 0 {
		t.Fatal("cannot read the verdicts: ", err)
	}
	for name, want := range expected {
		t.Run(name, func(t *testing.T) {
			source, err := spec.Read(filepath.Join(corpus, name))
			if err != nil {
				t.Fatal(err)
			}
			f, got := check(t, source)
			for how := range got.Projectable {
				if _, known := want.Projectable[how]; !known {
					delete(got.Projectable, how)
				}
			}
			if want.Projection != nil {
				c, err := f.Decls[0].Project("")
				if err != nil {
					t.Fatal(err)
				}
				_, projection := check(t, spec.Source{Name: "printed.mpst", Bytes: f.Print([]*syntax.Decl{syntax.FromContext(c)})})
				projection.Kind, got.Projection = "", &projection
			}
			if diff := cmp.Diff(want, got); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
		})
	}
}
