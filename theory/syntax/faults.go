package syntax

import (
	"cmp"
	"slices"

	"github.com/mpstgen/mpstgen/internal/text"
	"github.com/mpstgen/mpstgen/theory"
)

// faults collects the diagnostics of one file.
type faults struct {
	list theory.Diagnostics
	// stopped is set when further faults would be too many, or would only
	// follow from an earlier one.
	stopped bool
}

// addf records a fault, unless one is known at pos. The caller may add a hint.
func (f *faults) addf(pos theory.Pos, format string, args ...any) *theory.Diagnostic {
	d := theory.Errorf(pos, format, args...)
	if f.stopped || slices.ContainsFunc(f.list, func(o *theory.Diagnostic) bool { return o.Pos == pos }) {
		return d
	}
	if f.list = append(f.list, d); len(f.list) == text.MaxErrors {
		f.stopped = true
		d.Notes = []string{"too many errors: stopping here"}
	}
	return d
}

func (f *faults) tooDeep(pos theory.Pos) {
	f.addf(pos, "nesting is deeper than the limit of %d", text.MaxNesting).Hint = "name an inner part with where"
	f.stopped = true
}

func (f *faults) err() error {
	slices.SortStableFunc(f.list, func(a, b *theory.Diagnostic) int {
		return cmp.Or(a.Pos.Line-b.Pos.Line, a.Pos.Column-b.Pos.Column)
	})
	return f.list.Err()
}
