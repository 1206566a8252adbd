package goinfer_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"

	"github.com/mpstgen/mpstgen/gen"
	"github.com/mpstgen/mpstgen/internal/command/goinfer"
	"github.com/mpstgen/mpstgen/internal/command/goload"
	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/internal/test/gotest"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// header is one line, so that line n of a case is line n+1 of its file.
const header = `package p; import ("context"; "errors"; "fmt"; "math/rand/v2"; "slices"; "sync"; "github.com/mpstgen/mpstgen/runtime/session"); ` +
	`var _, _, _, _, _, _ = errors.New, fmt.Sprint, rand.Int, slices.Max[[]int], sync.OnceFunc, session.Version` + "\n"

const declared = " where Declared = server ! { Ask: server ? { Yes: Declared, No: Declared }, Tip: Declared, Cancel: end, Buy: end }"

// ownerContext has what infer gives for the owner of queue.mpst. The protocol never
// leaves it out, but generated code does not record that.
const ownerContext = "context C { owner? = choice { boss ? { Thanks: end, Sorry: end }, end } }"

var (
	wantLine     = regexp.MustCompile(`// want (\w+)(\?? = .*)`)
	protocolLine = regexp.MustCompile(`// protocol (\w+)`)
	protocolName = regexp.MustCompile(`(?m)^protocol \w+`)
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func load(text string) *spec.File {
	return must(spec.Load(spec.Source{Name: "test.mpst", Bytes: []byte(text)}, spec.Options{}))
}

func write(t *testing.T, path string, data []byte) {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
}

func TestCases(t *testing.T) {
	testdata := must(filepath.Abs("testdata"))
	cases := must(txtar.ParseFile("testdata/cases.txtar")).Files
	protocols := map[string]*spec.File{} // by case
	t.Chdir(gotest.Module(t))
	for _, c := range cases {
		write(t, filepath.Join(c.Name, "case.go"), append([]byte(header), c.Data...))
		request := gen.Request{Source: "shop.mpst", Output: filepath.Join(c.Name, "case.mpst.go")}
		var options spec.GenOptions
		if choice := protocolLine.FindSubmatch(c.Data); choice != nil {
			request.Source, options.ShortNames = string(choice[1])+".mpst", true
		}
		source := string(must(os.ReadFile(filepath.Join(testdata, request.Source))))
		protocols[c.Name] = load(protocolName.ReplaceAllString(source, "protocol "+c.Name))
		request.Protocols = must(protocols[c.Name].Protocols(options))
		write(t, request.Output, must(gen.Generate(request)))
	}
	file, notes, err := goinfer.Infer(new(goload.Loader), goinfer.Request{Pattern: "./..."})
	if err != nil {
		t.Fatal(err)
	}
	inferred := load(string(syntax.Format(file)))
	for _, c := range cases {
		t.Run(c.Name, func(t *testing.T) {
			want := wantLine.FindStringSubmatch(string(c.Data))
			role, text := want[1], want[2]
			if strings.Contains(text, "Declared") {
				text += declared
			}
			got := must(must(inferred.SelectOne(c.Name)).Locals())
			if !theory.Equal(got.Type(role), must(load("context C { " + role + text + " }").Decls[0].Locals()).Type(role)) {
				t.Errorf("got\n%swant %s", inferred.Print([]*syntax.Decl{syntax.FromContext(got)}), want[2])
			}
			original := must(protocols[c.Name].Decls[0].Locals())
			if i := slices.IndexFunc(original.Roles, func(r theory.Role) bool { return r.Name == "owner" }); i >= 0 {
				original.Types[i] = must(load(ownerContext).Decls[0].Locals()).Types[0]
			}
			for i, r := range original.Roles {
				if other := got.Roles[i]; other.Name != r.Name || other.Family != r.Family || other.Optional != r.Optional {
					t.Errorf("role %d is %+v, want %+v", i, other, r)
				}
				if r.Name != role && !theory.Equal(got.Types[i], original.Types[i]) {
					t.Errorf("%s does not have its declared type in\n%s", r.Name, inferred.Print([]*syntax.Decl{syntax.FromContext(got)}))
				}
			}
			for i, line := range strings.Split(header+string(c.Data), "\n") {
				_, text, wanted := strings.Cut(line, "// note ")
				at := slices.IndexFunc(notes, func(d *theory.Diagnostic) bool {
					return d.Pos.File == filepath.Join(c.Name, "case.go") && d.Pos.Line == i+1
				})
				if at < 0 && wanted {
					t.Errorf("no note on %q", line)
				} else if at >= 0 && (!wanted || !strings.Contains(notes[at].Message, text)) {
					t.Errorf("unexpected note on %q: %v", line, notes[at])
				}
			}
		})
	}
}

// The examples are correct, so what they implement must fit their protocols.
func TestExamplesConform(t *testing.T) {
	t.Chdir(gotest.Root())
	file, notes, err := goinfer.Infer(new(goload.Loader), goinfer.Request{Pattern: "./examples/..."})
	if err != nil || notes != nil {
		t.Fatalf("error: %v\nnotes:\n%v", err, notes)
	}
	inferred := load(string(syntax.Format(file)))
	for _, path := range must(filepath.Glob("examples/*/*.mpst")) {
		for _, d := range load(string(must(os.ReadFile(path)))).Decls {
			if d.Kind != syntax.ProtocolDecl {
				continue
			}
			if faults := theory.Conforms(must(must(inferred.SelectOne(d.Name)).Locals()), must(d.Locals())); faults != nil {
				t.Errorf("%s: %v", path, faults)
			}
		}
	}
}
