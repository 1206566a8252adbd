package process_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/theory/process"
)

// TestValues reads lines of a sort, an expression and its value.
func TestValues(t *testing.T) {
	for line := range strings.Lines(readFile("testdata/values.txt")) {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		sort, rest, _ := strings.Cut(line, " ")
		expr, want, _ := strings.Cut(rest, " => ")
		s, _ := mustLoad(t, fmt.Sprintf("session S { a = b ! [%s]\n b = a ? [x %s] }", expr, sort))
		if _, err := s.Infer(0); err != nil {
			t.Errorf("%s: %v", line, err)
		}
		var got string
		if err := s.Run(1, 0, func(e process.Event) { got = e.Value }); err != nil || got != want {
			t.Errorf("%s: got %s, %v", line, got, err)
		}
	}
}

func TestGrowingStringIsALimit(t *testing.T) {
	const rounds = 30
	s, _ := mustLoad(t, `session S { a = b ! ["s"]; `+strings.Repeat("b ? [x]; b ! [x + x]; ", rounds)+
		"\n b = "+strings.Repeat("a ? [x]; a ! [x]; ", rounds)+"a ? [x] }")
	if err := s.Run(1, 0, nil); err == nil || isVerdict(err) || !strings.Contains(err.Error(), "a string grows past the limit") {
		t.Errorf("got %v, want the limit on strings", err)
	}
}
