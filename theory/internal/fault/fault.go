// Package fault collects the errors and warnings that a reader finds in a file,
// and defines their codes.
package fault

import (
	"cmp"
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
)

// A List collects diagnostics. It keeps only the first one at each position, as
// later ones usually follow from it, and at most [text.MaxErrors] errors and as
// many warnings. The zero List is empty and ready to use.
type List struct {
	errors, warnings theory.Diagnostics
	count            int
	stopped          bool

	// CountOnly makes the list count errors without keeping them. A parser sets it
	// while it reads text whose errors would only follow from an earlier one.
	CountOnly bool
}

// New returns an error that is not yet in any list.
func New(code theory.Code, pos theory.Pos, format string, args ...any) *theory.Diagnostic {
	d := theory.Errorf(pos, format, args...)
	d.Code = code
	return d
}

// Add records the error d.
func (l *List) Add(d *theory.Diagnostic) {
	l.count++
	if !l.stopped && !l.CountOnly && !hasPos(l.errors, d.Pos) {
		l.errors = append(l.errors, d)
		l.stopped = len(l.errors) == text.MaxErrors
	}
}

func hasPos(list theory.Diagnostics, pos theory.Pos) bool {
	return slices.ContainsFunc(list, func(d *theory.Diagnostic) bool { return d.Pos == pos })
}

// Errorf records an error, and returns it so that the caller can add details.
func (l *List) Errorf(code theory.Code, pos theory.Pos, format string, args ...any) *theory.Diagnostic {
	d := New(code, pos, format, args...)
	l.Add(d)
	return d
}

// AddFatal is like Add, for an error after which nothing more can be read.
func (l *List) AddFatal(d *theory.Diagnostic) {
	l.Add(d)
	l.stopped = true
}

// Fatalf is like Errorf, for an error after which nothing more can be read.
func (l *List) Fatalf(code theory.Code, pos theory.Pos, format string, args ...any) *theory.Diagnostic {
	d := New(code, pos, format, args...)
	l.AddFatal(d)
	return d
}

// Warnf records a warning, and returns it so that the caller can add details.
func (l *List) Warnf(code theory.Code, pos theory.Pos, format string, args ...any) *theory.Diagnostic {
	d := New(code, pos, format, args...)
	d.Severity = theory.SeverityWarning
	if len(l.warnings) < text.MaxErrors && !hasPos(l.warnings, pos) {
		l.warnings = append(l.warnings, d)
	}
	return d
}

// Stopped reports whether all further errors will be dropped. A reader should
// then give up, and not spend time on hints.
func (l *List) Stopped() bool { return l.stopped }

// Count returns the number of errors so far, including those that were dropped.
// A reader compares two counts to learn whether a part of the input was faulty.
func (l *List) Count() int { return l.count }

// Warnings returns the warnings in source order.
func (l *List) Warnings() theory.Diagnostics { return sorted(l.warnings) }

// Err returns the errors in source order as a [theory.Diagnostics], or nil. Call
// it once, when reading is over.
func (l *List) Err() error {
	errors := sorted(l.errors)
	if len(errors) == text.MaxErrors {
		last := errors[len(errors)-1]
		last.Notes = append(last.Notes, "too many errors: stopping here")
	}
	return errors.Err()
}

func sorted(list theory.Diagnostics) theory.Diagnostics {
	return slices.SortedFunc(slices.Values(list), func(a, b *theory.Diagnostic) int {
		return cmp.Or(cmp.Compare(a.Pos.File, b.Pos.File), a.Pos.Compare(b.Pos))
	})
}
