package theory_test

import (
	gocontext "context"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"

	"github.com/mpstgen/mpstgen/internal/test/families"
	"github.com/mpstgen/mpstgen/internal/test/randtype"
	"github.com/mpstgen/mpstgen/theory"
)

func TestACancelledSearchStops(t *testing.T) {
	ctx, cancel := gocontext.WithCancel(t.Context())
	cancel()
	// None of these searches could end within the limit.
	k := theory.Checker{Done: ctx.Done()}
	counter, loops := context(families.BinaryCounter(40)), protocol(families.CoinductiveFull(12))
	for name, search := range map[string]func() error{
		"Project":        func() error { _, err := k.Project(loops, theory.CF); return err },
		"ProjectRole":    func() error { _, err := k.ProjectRole(loops, "q", theory.IP); return err },
		"Verify":         func() error { _, err := k.Verify(counter); return err },
		"Synthesize":     func() error { _, err := k.Synthesize(counter); return err },
		"SynthesizeFrom": func() error { _, _, err := k.SynthesizeFrom(counter, ""); return err },
		"Included":       func() error { _, err := k.Included(counter, counter); return err },
	} {
		if err := search(); !errors.Is(err, gocontext.Canceled) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestSynthesisStartsFromTheGivenRole(t *testing.T) {
	c := context("context C { a = b ! X; end  b = a ? X; end  c = d ! Y; end  d = c ? Y; end }")
	for first, want := range map[string]string{"": "a -> b: X; c -> d: Y", "b": "c -> d: Y; a -> b: X", "c": "c -> d: Y; a -> b: X"} {
		p, v, err := theory.Checker{}.SynthesizeFrom(c, first)
		if err != nil || !v.Live || !theory.Equal(p.Type, protocol(want).Type) {
			t.Errorf("from %q, want %s; the error is %v", first, want, err)
		}
	}
	if _, _, err := (theory.Checker{}).SynthesizeFrom(c, "e"); err == nil || !strings.Contains(err.Error(), "C has no role e") {
		t.Errorf("from an unknown role, got %v", err)
	}
}

// From any role, the paths of the synthesised type are runs of the context, and end
// just where it is stuck. That holds whether or not it is live.
func TestSynthesisShowsAnyContext(t *testing.T) {
	seen := tally{}
	forSeeds(t, 300, func(seed uint64, show func(func() string)) {
		c := randomContext(seed, show)
		p, v, err := theory.Checker{}.SynthesizeFrom(c, c.Roles[int(seed)%len(c.Roles)].Name)
		if err != nil {
			t.Fatal(err)
		}
		seen.count("live", v.Live)
		seen.count("not live", !v.Live)
		checkRuns(t, seed, p, c)
		if v.Live {
			checkPrincipal(t, c, p)
		}
	})
	seen.atLeast(t, 50)
}

func TestARaceLeavesTracesOpen(t *testing.T) {
	c := context("context C { r = choice { a ? X; b ? Y; end, b ? Y; a ? X; end }  a = r ! X; end  b = r ! Y; end }")
	_, err := theory.Included(c, c, 0)
	if ds, _ := errors.AsType[theory.Diagnostics](err); len(ds) != 1 || ds[0].Code != theory.CodeRace {
		t.Errorf("got %v, want the race", err)
	}
}

var placeInNote = regexp.MustCompile(`\(\d+:\d+\)`)

func TestWitnessesAreData(t *testing.T) {
	for _, archive := range []string{"project", "balanced", "families", "verify", "conforms", "rules"} {
		files := txtar.Parse([]byte(readFile(t, filepath.Join("testdata", archive+".txtar")))).Files
		for i := 0; i < len(files); i += 2 {
			_, err := check(t, read(files[i].Name, string(files[i].Data)))
			ds, _ := errors.AsType[theory.Diagnostics](err)
			for _, d := range ds {
				var related []string
				for _, r := range d.Related {
					related = append(related, fmt.Sprintf("(%d:%d)", r.Pos.Line, r.Pos.Column))
				}
				unrelated := func(place string) bool { return !slices.Contains(related, place) }
				if d.Code == "" || slices.ContainsFunc(placeInNote.FindAllString(strings.Join(d.Notes, "\n"), -1), unrelated) {
					t.Errorf("the code is %q and the related places are %v in:\n%v", d.Code, related, d)
				}
				if d.Fix != nil && !strings.Contains(d.Hint, "mark "+d.Fix.Optional+" optional") {
					t.Errorf("the fix %+v is not in the hint of:\n%v", d.Fix, d)
				}
			}
		}
	}
}

// A view leaves out most branches of a large choice, unless they lead to named nodes.
func TestPruningAChoiceChangesNoProjection(t *testing.T) {
	replies := []string{
		"Next", "Next", "end", "%[1]s -> r: Done; Next", "%[1]s -> r { Hit: Next, Miss: end }", "%[1]s -> c: Done; c -> r: Done; Next",
		"%[1]s -> r { Hit: r -> c: Hit; Next, if lost: Log }", "Log", "r -> b0: Again; b0 -> c: Late; Next",
	}
	seen := tally{}
	forSeeds(t, 100, func(seed uint64, show func(func() string)) {
		random := rand.New(rand.NewPCG(seed, 2))
		roles, branches := "r, c?, log?", ""
		for i := range 20 {
			name := fmt.Sprint("b", i)
			roles += ", " + name + []string{"?", ""}[random.IntN(60)/59]
			reply := replies[random.IntN(3+int(seed%7))]
			branches += fmt.Sprintf("r -> %[1]s: Get; "+reply+",\n", name)
		}
		source := fmt.Sprintf("protocol P(%s) = rec Next. choice {\n%s r -> c: Bye; Log } where Log = r -> log: Line; Next", roles, branches)
		show(func() string { return source })
		p, named := protocol(source), protocol(source)
		for i := range named.Type.Nodes {
			named.Type.Nodes[i].Names = []theory.Name{{Text: "N"}}
		}
		got, err := theory.Project(p, theory.CF, 0)
		want, wantErr := theory.Project(named, theory.CF, 0)
		seen.count("projectable", err == nil)
		seen.count("refused", err != nil)
		if text(err) != text(wantErr) {
			t.Fatalf("got:\n%v\nwant:\n%v", err, wantErr)
		}
		if err == nil {
			sameTypes(t, context(randtype.ContextText(got)), want)
		}
	})
	seen.atLeast(t, 15)
}
