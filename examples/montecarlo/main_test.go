package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/examples/internal/exampletest"
	"github.com/mpstgen/mpstgen/internal/test/gotest"
)

func TestMain(m *testing.M) { exampletest.Main(m, main) }

func output(t testing.TB, args string) string {
	t.Helper()
	var out strings.Builder
	if err := run(t.Context(), strings.Fields(args), &out); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestEstimate(t *testing.T) {
	for _, args := range []string{"-rounds 20000", "-workers 1 -rounds 2", "-workers 7 -rounds 2"} {
		first := output(t, args)
		var estimate float64
		if _, err := fmt.Sscanf(first, "pi is about %g", &estimate); err != nil || math.Abs(estimate-math.Pi) > 0.02 {
			t.Errorf("%s printed %q", args, first)
		}
		if again := output(t, args); again != first {
			t.Errorf("%s printed %q, then %q", args, first, again)
		}
		if other := output(t, args+" -seed 2"); other == first {
			t.Errorf("%s ignores the seed", args)
		}
	}
}

func TestProcesses(t *testing.T) {
	for _, args := range []string{"-rounds 50", "-rounds 5 -workers 3"} {
		for _, transport := range []string{"tcp", "nats"} {
			if got, want := output(t, args+" -transport "+transport), output(t, args); got != want {
				t.Errorf("%s over %s printed %q, and in one process %q", args, transport, got, want)
			}
		}
	}
}

// The local types give the same protocol, and an API on which roles.go runs.
func TestBottomUp(t *testing.T) {
	dir := t.TempDir()
	write := func(name, content string) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
		return path
	}
	synthesised := write("synth.mpst", gotest.Go(t, ".", "tool", "mpstgen", "synth", "bottomup.mpst"))
	if diff := gotest.Go(t, ".", "tool", "mpstgen", "diff", "montecarlo.mpst", synthesised); strings.Count(diff, "unchanged") != 4 {
		t.Errorf("the synthesised protocol differs:\n%s", diff)
	}

	gotest.Go(t, ".", "tool", "mpstgen", "--package", "main", "-o", filepath.Join(dir, "api.go"), "bottomup.mpst")
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": {"montecarlo.mpst.go": filepath.Join(dir, "api.go")}})
	if err != nil {
		t.Fatal(err)
	}
	if got, want := gotest.Go(t, ".", "run", "-overlay", write("overlay.json", string(overlay)), "."), output(t, ""); got != want {
		t.Errorf("bottom-up printed %q, and top-down %q", got, want)
	}
}

// BenchmarkWorkers gives the same work to one worker and to two.
func BenchmarkWorkers(b *testing.B) {
	for _, workers := range []string{"1", "2"} {
		b.Run(workers, func(b *testing.B) {
			for b.Loop() {
				output(b, "-rounds 10 -points 4000000 -workers "+workers)
			}
		})
	}
}
