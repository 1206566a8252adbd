//go:build unix

// Report runs all the benchmarks, and prints each beside its peer as the tables
// of docs/performance.md. It takes some minutes, and wants an idle machine:
//
//	go -C bench run ./report [process] [forms] [network] [checker] [generator]
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"
)

var count = flag.Int("count", 5, "take the median of `N` runs, or of three times as many for the runtime")

func main() {
	log.SetFlags(0)
	flag.Parse()
	dir, err := os.MkdirTemp("", "mpstgen-bench")
	must(err)
	defer os.RemoveAll(dir)
	w := workspace(dir)

	fmt.Printf("%s, %s/%s, %d cores\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	sections := []struct {
		name string
		run  func()
	}{{"process", w.process}, {"forms", w.forms}, {"network", w.network}, {"checker", w.checker}, {"generator", w.generator}}
	for _, s := range sections {
		if flag.NArg() == 0 || slices.Contains(flag.Args(), s.name) {
			s.run()
		}
	}
}

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func table(title string, columns ...string) {
	fmt.Printf("\n%s\n\n", title)
	row(columns...)
	fmt.Println(strings.Repeat("|---", len(columns)) + "|")
}

func row(cells ...string) { fmt.Printf("| %s |\n", strings.Join(cells, " | ")) }

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// duration prints nanoseconds with three digits.
func duration(ns float64) string {
	for _, unit := range []struct {
		size time.Duration
		name string
	}{{time.Second, "s"}, {time.Millisecond, "ms"}, {time.Microsecond, "µs"}} {
		if ns >= 0.9995*float64(unit.size) {
			return fmt.Sprintf("%.3g %s", ns/float64(unit.size), unit.name)
		}
	}
	return fmt.Sprintf("%.3g ns", ns)
}

func ratio(a, b float64) string {
	if a/b >= 100 {
		return fmt.Sprintf("%.0fx", a/b)
	} else if a/b >= 3 {
		return fmt.Sprintf("%.1fx", a/b)
	}
	return fmt.Sprintf("%.2fx", a/b)
}
