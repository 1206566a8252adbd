package process_test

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

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/process"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

var update = flag.Bool("update", false, "rewrite the expected output in testdata")

// load returns the last declaration of src as a session, and the types it claims.
func load(filename, src string) (s *process.Session, spec *theory.Context, err error) {
	file, err := syntax.Parse(filename, []byte(src))
	if err != nil {
		return nil, nil, err
	}
	defs, err := syntax.Resolve(file)
	if err != nil || len(defs) == 0 {
		return nil, nil, errors.Join(err, errors.New("no session"))
	}
	last := defs[len(defs)-1]
	if s, err = process.New(last.Decl); err != nil || last.Claim == nil {
		return s, nil, err
	}
	if spec = last.Claim.Context; spec == nil {
		spec, err = theory.Project(last.Claim.Protocol, theory.CF, 0)
	}
	return s, spec, err
}

func mustLoad(t testing.TB, src string) (*process.Session, *theory.Context) {
	t.Helper()
	s, spec, err := load("test.mpst", src)
	if err != nil {
		t.Fatalf("%v\n%s", err, src)
	}
	return s, spec
}

func readFile(path string) string { return string(must(os.ReadFile(path))) }

func isVerdict(err error) bool {
	_, ok := errors.AsType[theory.Diagnostics](err)
	return ok
}

// perform does a line such as "run a.mpst --seed 2" as the command would, and
// returns the output, the error and the exit status. A check that passes is silent.
func perform(t *testing.T, line string, files map[string]string) (string, int) {
	t.Helper()
	words := strings.Fields(line)
	flags := flag.NewFlagSet(line, flag.ContinueOnError)
	seed, steps, limit := flags.Uint64("seed", 1, ""), flags.Int("steps", 100, ""), flags.Int("max-states", 0, "")
	if len(words) < 2 || files[words[1]] == "" || flags.Parse(words[2:]) != nil {
		t.Fatalf("bad command %q", line)
	}
	s, spec, err := load(words[1], files[words[1]])
	if err != nil {
		return err.Error() + "\n", 2
	}
	if spec != nil {
		s = s.WithSorts(spec)
	}
	var out strings.Builder
	switch words[0] {
	case "run":
		err = s.Run(*seed, *steps, func(e process.Event) { fmt.Fprintln(&out, e) })
	case "check":
		err = s.Check(spec, theory.Limit(*limit))
	case "infer":
		var c *theory.Context
		if c, err = s.Infer(theory.Limit(*limit)); err == nil {
			out.Write(syntax.Format(&syntax.File{Decls: []*syntax.Decl{syntax.FromContext(c)}}))
		}
	default:
		t.Fatalf("bad command %q", line)
	}
	if err == nil {
		return out.String(), 0
	}
	fmt.Fprintln(&out, err)
	if isVerdict(err) {
		return out.String(), 1
	}
	return out.String(), 2
}

// TestScripts reads archives of .mpst files and of commands. The name of a
// command's entry is its line, and the content its output.
func TestScripts(t *testing.T) {
	for path, archive := range archives(t) {
		files := map[string]string{}
		for i, entry := range archive.Files {
			if !strings.Contains(entry.Name, " ") {
				files[entry.Name] = string(entry.Data)
				continue
			}
			t.Run(filepath.Base(path)+"/"+entry.Name, func(t *testing.T) {
				got, status := perform(t, entry.Name, files)
				got += fmt.Sprintf("exit %d\n", status)
				archive.Files[i].Data = []byte(got)
				if !*update {
					if diff := cmp.Diff(string(entry.Data), got); diff != "" {
						t.Errorf("-want +got:\n%s", diff)
					}
				}
			})
		}
		if *update {
			if err := os.WriteFile(path, txtar.Format(archive), 0o666); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func archives(t testing.TB) map[string]*txtar.Archive {
	paths, _ := filepath.Glob("testdata/*.txtar")
	if len(paths) == 0 {
		t.Fatal("no archives in testdata")
	}
	all := map[string]*txtar.Archive{}
	for _, path := range paths {
		all[path] = txtar.Parse([]byte(readFile(path)))
	}
	return all
}

// TestManual runs each command of the manual on the mpst block before it.
func TestManual(t *testing.T) {
	blocks := regexp.MustCompile("(?s)```(mpst|console)\n(.*?)```").FindAllStringSubmatch(readFile("../../docs/calculus.md"), -1)
	source, commands := "", 0
	for _, block := range blocks {
		if block[1] == "mpst" {
			source = block[2]
			if s, spec := mustLoad(t, source); spec != nil && s.Check(spec, 0) != nil {
				t.Errorf("the claim is false:\n%s", source)
			}
			continue
		}
		for _, transcript := range strings.Split(block[2], "$ mpstgen ")[1:] {
			line, want, _ := strings.Cut(transcript, "\n")
			got, _ := perform(t, line, map[string]string{strings.Fields(line)[1]: source})
			commands++
			if got != want {
				t.Errorf("mpstgen %s prints:\n%swant:\n%s", line, got, want)
			}
		}
	}
	if commands == 0 {
		t.Error("the manual has no commands")
	}
}

// FuzzSession looks for panics, and for a live session whose run fails.
func FuzzSession(f *testing.F) {
	for _, archive := range archives(f) {
		for _, entry := range archive.Files {
			if !strings.Contains(entry.Name, " ") {
				f.Add(string(entry.Data))
			}
		}
	}
	f.Fuzz(func(t *testing.T, src string) {
		s, spec, err := load("fuzz.mpst", src)
		if err != nil {
			return
		}
		const limit = 5000
		if spec != nil {
			_ = s.Check(spec, limit)
		}
		c, err := s.Infer(limit)
		if err != nil && !isVerdict(err) {
			return
		}
		ran := s.Run(1, 50, nil)
		if err != nil {
			return
		}
		if err := s.Check(c, 0); err != nil {
			t.Errorf("the session lacks its inferred types: %v", err)
		}
		if v, err := theory.Verify(c, limit); err == nil && v.Live && isVerdict(ran) {
			t.Errorf("a live session fails: %v", ran)
		}
	})
}
