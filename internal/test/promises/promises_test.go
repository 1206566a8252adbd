package promises

import (
	"os"
	"path/filepath"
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
