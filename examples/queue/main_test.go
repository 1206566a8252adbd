package main

import (
	"fmt"
	"regexp"
	"testing"

	"github.com/mpstgen/mpstgen/examples/internal/exampletest"
)

func TestMain(m *testing.M) { exampletest.Main(m, main) }

func TestEachJobIsDoneOnce(t *testing.T) {
	for _, arg := range []string{"-processes=false", "-processes"} {
		out := exampletest.Output(t, arg)
		exampletest.InOrder(t, out, "worker 0 is lost, so the job goes back", "all 12 jobs are done")
		exampletest.InOrder(t, out, "job 0: 168 primes below 1000,")
		for id := range jobs {
			if done := regexp.MustCompile(fmt.Sprintf(`job %d: \d+ primes`, id)).FindAllString(out, -1); len(done) != 1 {
				t.Errorf("with %s, job %d was done %d times:\n%s", arg, id, len(done), out)
			}
		}
	}
}
