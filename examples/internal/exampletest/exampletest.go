// Package exampletest lets an example's tests run it as a command, with the
// processes that it starts.
package exampletest

import (
	"os"
	"os/exec"
	"strings"
	"testing"
)

// asProgram is the environment variable that makes a test binary act as the example.
const asProgram = "MPSTGEN_EXAMPLE_AS_PROGRAM"

// Main is the body of a TestMain. It calls main if a test has started this binary.
func Main(m *testing.M, main func()) {
	if os.Getenv(asProgram) != "" {
		main()
		return
	}
	os.Setenv(asProgram, "1")
	os.Setenv("GORACE", "atexit_sleep_ms=0")
	os.Exit(m.Run())
}

// Output runs the example with the arguments, and returns its standard output.
func Output(t *testing.T, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), os.Args[0], args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v\n%s%s", err, out, &stderr)
	}
	return string(out)
}

// InOrder fails the test unless the output has each of the texts, in that order.
func InOrder(t *testing.T, output string, texts ...string) {
	t.Helper()
	rest := output
	for _, text := range texts {
		var found bool
		if _, rest, found = strings.Cut(rest, text); !found {
			t.Fatalf("%q is missing or out of order in:\n%s", text, output)
		}
	}
}
