//go:build unix

package main

import (
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/mpstgen/mpstgen/internal/test/gotest"
)

// A workspace is a folder for binaries and inputs.
type workspace string

func (w workspace) path(name string) string { return filepath.Join(string(w), name) }

func (w workspace) write(name, content string) string {
	must(os.WriteFile(w.path(name), []byte(content), 0o666))
	return name
}

// A cost is the wall time and the peak resident memory of a process.
type cost struct{ ns, megabytes float64 }

func (c cost) memory() string { return fmt.Sprintf("%.0f MB", c.megabytes) }

// execute runs a command that must succeed. Its output goes to a file, as that
// of a child counts towards the peak memory of the next if it is kept here.
func (w workspace) execute(dir string, command ...string) cost {
	out, err := os.Create(w.path("output"))
	must(err)
	defer out.Close()
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, out, os.Stderr
	start := time.Now()
	if err := cmd.Run(); err != nil {
		log.Fatalf("%s: %v\n%s", strings.Join(command, " "), err, w.output())
	}
	peak := float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)
	if runtime.GOOS != "darwin" {
		peak *= 1024
	}
	return cost{float64(time.Since(start)), peak / 1e6}
}

func (w workspace) output() string {
	out, err := os.ReadFile(w.path("output"))
	must(err)
	return string(out)
}

func repeat(measure func() cost) cost {
	var times, peaks []float64
	for range *count {
		c := measure()
		times, peaks = append(times, c.ns), append(peaks, c.megabytes)
	}
	return cost{median(times), median(peaks)}
}

var benchmarkLine = regexp.MustCompile(`(?m)^Benchmark(\S+?)(?:-\d+)?\s+\d+\s+(.+)`)

// benchmarks returns a function from the name of a benchmark to its median time.
// After a space, the name may give the unit of another figure that it reports.
// Each pass runs them all, so that a slow spell hits a benchmark and its peer alike.
func (w workspace) benchmarks(pkg, pattern string, passes int) func(name string) float64 {
	dir := filepath.Join(gotest.Root(), pkg)
	w.execute(dir, "go", "test", "-c", "-o", w.path("test"))
	figures := map[string][]float64{}
	for range passes {
		w.execute(dir, w.path("test"), "-test.run=^$", "-test.bench="+pattern, "-test.benchtime=100ms")
		for _, m := range benchmarkLine.FindAllStringSubmatch(w.output(), -1) {
			for figure := range slices.Chunk(strings.Fields(m[2]), 2) {
				value, err := strconv.ParseFloat(figure[0], 64)
				must(err)
				name := strings.TrimSuffix(m[1]+" "+figure[1], " ns/op")
				figures[name] = append(figures[name], value)
			}
		}
	}
	return func(name string) float64 {
		if figures[name] == nil {
			log.Fatalf("%s has no benchmark %s", pkg, name)
		}
		return median(figures[name])
	}
}

// compare prints a row for a benchmark beside its peer.
func compare(ns func(string) float64, task, ours, peerName, peer string) {
	row(task, duration(ns(ours)), peerName, duration(ns(peer)), ratio(ns(ours), ns(peer)))
}
