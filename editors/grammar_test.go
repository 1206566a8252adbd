// Package editors_test checks the files that editors load.
package editors_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mpstgen/mpstgen/theory/syntax"
)

var update = flag.Bool("update", false, "rewrite testdata/sample.scopes")

// A rule has the keys of a TextMate grammar that ours uses.
type rule struct {
	Name, Comment, Include, Match, Begin, End string
	Captures, BeginCaptures, EndCaptures      map[string]rule
	Patterns                                  []rule
}

type grammar struct {
	rule
	ScopeName  string
	FileTypes  []string
	Repository map[string]rule
}

func read(t *testing.T, name string) string {
	t.Helper()
	src, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(src)
}

func load(t *testing.T, name string) *grammar {
	t.Helper()
	g := new(grammar)
	d := json.NewDecoder(strings.NewReader(read(t, name)))
	d.DisallowUnknownFields()
	if err := d.Decode(g); err != nil {
		t.Fatal(err)
	}
	return g
}

func TestRulesAreWellFormed(t *testing.T) {
	g := load(t, "mpst.tmLanguage.json")
	var check func(r rule)
	check = func(r rule) {
		if _, ok := g.Repository[strings.TrimPrefix(r.Include, "#")]; r.Include != "" && !ok {
			t.Errorf("%s is not in the repository", r.Include)
		}
		if (r.Begin == "") != (r.End == "") {
			t.Errorf("begin %q has end %q", r.Begin, r.End)
		}
		for pattern, captures := range map[string]map[string]rule{r.Match: r.Captures, r.Begin: r.BeginCaptures, r.End: r.EndCaptures} {
			re := regexp.MustCompile(pattern)
			if pattern != "" && re.MatchString("") {
				t.Errorf("%s matches nothing, on which an editor may loop", pattern)
			}
			for key := range captures {
				if n, err := strconv.Atoi(key); err != nil || n > re.NumSubexp() {
					t.Errorf("%s has no group %s", pattern, key)
				}
			}
		}
		for _, inner := range r.Patterns {
			check(inner)
		}
	}
	check(g.rule)
	for _, r := range g.Repository {
		check(r)
	}
}

func TestManifestNamesTheGrammar(t *testing.T) {
	var manifest struct {
		Contributes struct {
			Languages []struct{ ID, Configuration string }
			Grammars  []struct{ Language, ScopeName, Path string }
		}
	}
	if err := json.Unmarshal([]byte(read(t, "package.json")), &manifest); err != nil {
		t.Fatal(err)
	}
	language, entry := manifest.Contributes.Languages[0], manifest.Contributes.Grammars[0]
	if g := load(t, entry.Path); entry.ScopeName != g.ScopeName || entry.Language != language.ID {
		t.Errorf("the manifest has %+v for language %s and scope %s", entry, language.ID, g.ScopeName)
	}
	if !json.Valid([]byte(read(t, language.Configuration))) {
		t.Errorf("%s is not JSON", language.Configuration)
	}
}

func TestSample(t *testing.T) {
	const golden = "testdata/sample.scopes"
	src := read(t, "testdata/sample.mpst")
	if _, err := syntax.Parse("sample.mpst", []byte(src)); err != nil {
		t.Fatal(err)
	}
	got := load(t, "mpst.tmLanguage.json").highlight(src)
	if *update {
		if err := os.WriteFile(golden, []byte(got), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if diff := cmp.Diff(read(t, golden), got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// highlight follows TextMate's rule: the leftmost match wins, and of those the
// end of the open rule, then the first listed. It lists each line's tokens.
func (g *grammar) highlight(src string) string {
	var out strings.Builder
	open := []rule{g.rule}
	open[0].Name = ""
	for line := range strings.Lines(src) {
		line = strings.TrimSuffix(line, "\n")
		fmt.Fprintln(&out, strings.TrimSpace(line))
		emit := func(text, scope string) {
			if text = strings.TrimSpace(text); text != "" && scope != "" {
				fmt.Fprintf(&out, "\t%s\t%s\n", scope, text)
			}
		}
		for line != "" {
			top := open[len(open)-1]
			closer := rule{Match: top.End, Captures: top.EndCaptures, Name: top.Name}
			best, at := leftmost(append([]rule{closer}, g.flatten(top.Patterns)...), line)
			if at == nil {
				emit(line, top.Name)
				break
			}
			emit(line[:at[0]], top.Name)
			emit(line[at[0]:at[1]], best.Name)
			for i := 0; i < len(at); i += 2 {
				if key := strconv.Itoa(i / 2); at[i] >= 0 {
					emit(line[at[i]:at[i+1]], best.Captures[key].Name+best.BeginCaptures[key].Name)
				}
			}
			if line = line[at[1]:]; best.Begin != "" {
				open = append(open, best)
			} else if best.Match == top.End {
				open = open[:len(open)-1]
			}
		}
	}
	return out.String()
}

func leftmost(rules []rule, line string) (best rule, at []int) {
	for _, r := range rules {
		if pattern := r.Match + r.Begin; pattern != "" {
			if m := regexp.MustCompile(pattern).FindStringSubmatchIndex(line); m != nil && (at == nil || m[0] < at[0]) {
				best, at = r, m
			}
		}
	}
	return best, at
}

func (g *grammar) flatten(rules []rule) []rule {
	var flat []rule
	for _, r := range rules {
		if r.Include == "" {
			flat = append(flat, r)
		} else {
			flat = append(flat, g.flatten(g.Repository[r.Include[1:]].Patterns)...)
		}
	}
	return flat
}
