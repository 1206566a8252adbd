package promises

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/internal/test/gotest"
)

func TestDependencies(t *testing.T) {
	const module = "github.com/mpstgen/mpstgen/"
	for pattern, allowed := range map[string]func(dep string) bool{
		"./runtime/session": func(dep string) bool {
			return dep == module+"runtime/session" || strings.HasPrefix(dep, module+"runtime/internal/")
		},
		"./theory": func(dep string) bool {
			return dep == module+"theory" || strings.HasPrefix(dep, module+"theory/internal/") || strings.HasPrefix(dep, module+"internal/base/")
		},
		"./runtime/...": func(dep string) bool {
			return !strings.HasPrefix(dep, module) || strings.HasPrefix(dep, module+"runtime/")
		},
		"./...": func(dep string) bool { return !strings.Contains(dep, "grpc") },
	} {
		deps := strings.Fields(gotest.Go(t, gotest.Root(), "list", "-deps", "-f", "{{if not .Standard}}{{.ImportPath}}{{end}}", pattern))
		if len(deps) == 0 {
			t.Errorf("%s matches nothing", pattern)
		}
		for _, dep := range deps {
			if !allowed(dep) {
				t.Errorf("%s depends on %s", pattern, dep)
			}
		}
	}
}

// A package imports only from its own layer and from earlier ones. TestDependencies
// keeps the runtime apart from them all.
func TestLayers(t *testing.T) {
	const module = "github.com/mpstgen/mpstgen/"
	layers := []string{"runtime", "internal/base", "theory", "internal/model", "gen", "internal/command", "cmd", "internal/test"}
	layerOf := func(pkg string) int {
		return slices.IndexFunc(layers, func(layer string) bool { return strings.HasPrefix(pkg+"/", module+layer+"/") })
	}
	for line := range strings.Lines(gotest.Go(t, gotest.Root(), "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...")) {
		pkg, imports, _ := strings.Cut(line, " ")
		if layerOf(pkg) < 0 && strings.HasPrefix(pkg, module+"internal/") {
			t.Errorf("%s is in no layer", pkg)
		}
		for _, imported := range strings.Fields(imports) {
			if layerOf(pkg) >= 0 && layerOf(imported) > layerOf(pkg) {
				t.Errorf("%s imports %s, from a later layer", pkg, imported)
			}
		}
	}
}

func TestReleasedProgramsStillRun(t *testing.T) {
	releases, err := os.ReadDir("testdata")
	if err != nil {
		t.Fatal(err)
	}
	for _, release := range releases {
		t.Run(release.Name(), func(t *testing.T) {
			dir := gotest.Module(t)
			if err := os.CopyFS(dir, os.DirFS(filepath.Join("testdata", release.Name()))); err != nil {
				t.Fatal(err)
			}
			want, err := os.ReadFile(filepath.Join(dir, "output.txt"))
			if err != nil {
				t.Fatal(err)
			}
			if got := gotest.Go(t, dir, "run", "."); got != string(want) {
				t.Errorf("with its own generated code, it printed:\n%s", got)
			}
			gotest.Go(t, dir, "generate")
			if got := gotest.Go(t, dir, "run", "."); got != string(want) {
				t.Errorf("after regenerating, it printed:\n%s", got)
			}
		})
	}
}
