package vet_test

import (
	"os"
	"testing"

	"golang.org/x/tools/go/analysis/analysistest"

	"github.com/mpstgen/mpstgen/gen/vet"
	"github.com/mpstgen/mpstgen/internal/test/gotest"
)

// The API is generated afresh, so that a change to its shape shows here.
func TestAnalyzer(t *testing.T) {
	dir := gotest.Module(t)
	if err := os.CopyFS(dir, os.DirFS("testdata")); err != nil {
		t.Fatal(err)
	}
	gotest.Go(t, dir, "tool", "mpstgen", "api/api.mpst")
	gotest.Go(t, dir, "tool", "mpstgen", "--names", "short", "jobs/jobs.mpst")
	analysistest.Run(t, dir, vet.Analyzer, "./...")
}
