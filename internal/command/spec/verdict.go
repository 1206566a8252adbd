package spec

import (
	"errors"
	"fmt"

	"github.com/mpstgen/mpstgen/theory"
)

// A Negative is a negative verdict with its witnesses. Any other error means
// that there is no verdict.
type Negative struct {
	theory.Diagnostics
}

// Unwrap returns the witnesses.
func (n *Negative) Unwrap() error { return n.Diagnostics }

// negative returns the witnesses as a verdict, or nil if there are none.
func negative(witnesses theory.Diagnostics) error {
	if witnesses == nil {
		return nil
	}
	return &Negative{witnesses}
}

func isNegative(err error) bool {
	_, ok := err.(*Negative)
	return ok
}

// verdict classifies the error of an algorithm that was run on d. Diagnostics
// become a [Negative]. A limit becomes a diagnostic that says how to raise it, and
// is no verdict. Any other error is returned as it is.
func (d *Decl) verdict(err error) error {
	if witnesses, ok := err.(theory.Diagnostics); ok {
		return &Negative{witnesses}
	}
	if limit, ok := errors.AsType[*theory.LimitError](err); ok {
		return theory.Diagnostics{{
			Code:    codeLimit,
			Pos:     d.Pos,
			Message: fmt.Sprintf("no verdict: %s needs more than %d states", limit.Task, limit.Limit),
			Hint:    "raise the limit with --max-states",
		}}
	}
	return err
}

// witnesses returns the witnesses if err is a negative verdict, and otherwise err.
func witnesses(err error) (theory.Diagnostics, error) {
	if n, ok := errors.AsType[*Negative](err); ok {
		return n.Diagnostics, nil
	}
	return nil, err
}
