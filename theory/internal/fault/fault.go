// Package fault collects what a reader finds wrong with a file.
package fault

import (
	"sort"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
)

// A List collects the diagnostics of one file, one for each place.
type List struct {
	list    theory.Diagnostics
	stopped bool
	count   int
}

// Errorf records a fault. The caller may add notes and a hint.
func (f *List) Errorf(pos theory.Pos, format string, args ...any) *theory.Diagnostic {
	d := theory.Errorf(pos, format, args...)
	f.count++
	for _, known := range f.list {
		if known.Pos == pos {
			return d
		}
	}
	if !f.stopped {
		f.list = append(f.list, d)
		f.stopped = len(f.list) == text.MaxErrors
	}
	return d
}

// Fatalf records a fault after which nothing more can be read.
func (f *List) Fatalf(pos theory.Pos, format string, args ...any) *theory.Diagnostic {
	defer func() { f.stopped = true }()
	return f.Errorf(pos, format, args...)
}

// Stopped reports whether further faults would be dropped.
func (f *List) Stopped() bool { return f.stopped }

// Count returns the number of faults so far, with those that were dropped.
func (f *List) Count() int { return f.count }

// Err returns the faults in source order as a [theory.Diagnostics], or nil.
func (f *List) Err() error {
	sort.Slice(f.list, func(i, j int) bool { return f.list[i].Pos.Before(f.list[j].Pos) })
	if len(f.list) == text.MaxErrors {
		f.list[len(f.list)-1].Notes = []string{"too many errors: stopping here"}
	}
	return f.list.Err()
}
