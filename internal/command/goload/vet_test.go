package goload_test

import (
	"testing"

	"github.com/mpstgen/mpstgen/internal/command/goload"
	"github.com/mpstgen/mpstgen/internal/test/gotest"
)

func TestVetIsSilentOnExamples(t *testing.T) {
	t.Chdir(gotest.Root())
	findings, err := new(goload.Loader).Vet([]string{"./examples/..."})
	if err != nil || findings != nil {
		t.Fatalf("error: %v\nfindings:\n%v", err, findings)
	}
}
