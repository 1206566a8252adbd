package goload

import (
	"cmp"
	"fmt"
	"slices"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/checker"

	"github.com/mpstgen/mpstgen/gen/vet"
	"github.com/mpstgen/mpstgen/theory"
)

// hints says how to mend each category of finding.
var hints = map[string]string{
	"reused":  "a state allows one move: go on from the state that the move returns",
	"dropped": "make the state's next move, hand it on, or return an error",
	"forged":  "return the state that the last move gives, or an error",
	"omitted": "with the state's Match function, the compiler checks the labels",
	"ignored": "return the error",
}

// Vet returns the findings of [vet.Analyzer] in the packages and their tests.
func (l *Loader) Vet(patterns []string) (theory.Diagnostics, error) {
	roots, err := l.Load(patterns, true)
	if err != nil {
		return nil, err
	}
	graph, err := checker.Analyze([]*analysis.Analyzer{vet.Analyzer}, roots, nil)
	if err != nil {
		return nil, err
	}
	var findings theory.Diagnostics
	for _, action := range graph.Roots {
		if action.Err != nil {
			return nil, fmt.Errorf("cannot analyse %s: %w", action.Package, action.Err)
		}
		for _, d := range action.Diagnostics {
			finding := &theory.Diagnostic{Code: theory.Code(d.Category), Pos: l.Pos(d.Pos), Message: d.Message, Hint: hints[d.Category]}
			for _, related := range d.Related {
				// The note names its file, as Go's tools do, so that an editor can link it.
				pos := l.Pos(related.Pos)
				finding.Notes = append(finding.Notes, fmt.Sprintf("%s: %s", pos, related.Message))
				finding.Related = append(finding.Related, theory.Related{Pos: pos, Message: related.Message})
			}
			findings = append(findings, finding)
		}
	}
	// A package with tests is analysed twice.
	return Sorted(findings), nil
}

// Sorted puts diagnostics in the order of the source, and removes repeats.
func Sorted(list theory.Diagnostics) theory.Diagnostics {
	compare := func(a, b *theory.Diagnostic) int {
		return cmp.Or(cmp.Compare(a.Pos.File, b.Pos.File), a.Pos.Compare(b.Pos), cmp.Compare(a.Message, b.Message))
	}
	slices.SortStableFunc(list, compare)
	return slices.CompactFunc(list, func(a, b *theory.Diagnostic) bool { return compare(a, b) == 0 })
}
