package linktest

import (
	"path"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"
)

const runtime = "github.com/mpstgen/mpstgen/runtime/"

// libraries has, for each package that needs a large library, the start of that
// library's import paths. No other package may depend on it.
var libraries = map[string]string{
	"nats":     "github.com/nats-io/",
	"otel":     "go.opentelemetry.io/",
	"protobuf": "google.golang.org/protobuf/",
	"ws":       "github.com/coder/websocket",
}

func TestOnlyAnAdapterDependsOnItsLibrary(t *testing.T) {
	all, err := packages.Load(&packages.Config{Mode: packages.NeedName | packages.NeedImports | packages.NeedDeps}, runtime+"...")
	if err != nil || len(all) == 0 {
		t.Fatalf("loaded %d packages: %v", len(all), err)
	}
	for _, p := range all {
		if strings.Contains(p.PkgPath, "/internal/") {
			continue
		}
		var dependencies []string
		for dependency := range packages.Postorder([]*packages.Package{p}) {
			dependencies = append(dependencies, dependency.PkgPath)
		}
		for adapter, library := range libraries {
			linked := slices.ContainsFunc(dependencies, func(d string) bool { return strings.HasPrefix(d, library) })
			if want := path.Base(p.PkgPath) == adapter; linked != want {
				t.Errorf("%s links %s: got %t, want %t", p.PkgPath, library, linked, want)
			}
		}
	}
}
