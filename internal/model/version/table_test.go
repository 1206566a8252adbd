package version_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/internal/model/version"
	"github.com/mpstgen/mpstgen/theory"
)

func TestTable(t *testing.T) {
	for _, c := range []struct {
		name     string
		versions []string
		want     string
	}{
		{"a renaming", []string{"a -> b: M(x, y int)", "a -> b: M(p, q int)"}, "0: 1:"},
		{"a swap", []string{"a -> b: M(x, y int)", "a -> b: M(y, x int)"}, "0: 1: a>b M(int, int) [1 0]"},
		{"a field comes and one goes", []string{"a -> b: M(y int, z bool)", "a -> b: M(x string, y int)"}, "0: 1: a>b M(int, bool) [-1 0]"},
		{"a label", []string{"a -> b: H; a -> b { X: end, Y: end }", "a -> b: H; a -> b: X"},
			"0: a!1 a may send Y to b, which is not allowed here (after a -> b: H) 1: b!0 b does not handle Y from a (after a -> b: H)"},
		{"a field in one of two places", []string{"a -> b: M(x int); a -> b: M(x, y int)", "a -> b: M(x int); a -> b: M(x int)"}, "0: 1: a>b M(int, int) [0]"},
		{"each pair of roles by itself", []string{"a -> b: M(x int); b -> c: M(x int)", "a -> b: M(x int); b -> c: M(x, y int)"}, "0: 1: b>c M(int) [0 -1]"},
		{"two places that became alike", []string{"a -> b: M(x int); a -> b: M(x int)", "a -> b: M(x int); a -> b: M(x, y int)"}, "in several places"},
		{"both fit a third, and clash", []string{"a -> b: M(x, y int)", "a -> b: M(x int)", "a -> b: M(x int, y bool)"}, "a field of M has another type"},
		{"another role", []string{"a -> b: M", "a -> c: M"}, "is a role in only one"},
	} {
		var contexts []*theory.Context
		for _, src := range c.versions {
			contexts = append(contexts, project(parse(t, src)))
		}
		entries, err := version.Table(contexts)
		if err != nil {
			if !strings.Contains(err.Error(), c.want) {
				t.Errorf("%s: %v", c.name, err)
			}
			continue
		}
		var got []string
		for i, e := range entries {
			got = append(got, fmt.Sprint(i, ":"))
			for _, m := range e.Misfits {
				got = append(got, fmt.Sprintf("%s!%d %s", m.Role, m.Version, m.Reason))
			}
			for _, l := range e.Layouts {
				got = append(got, fmt.Sprintf("%s>%s %s %v", l.From, l.To, l.Ours, l.Fields))
			}
		}
		if got := strings.Join(got, " "); got != c.want {
			t.Errorf("%s: got %s", c.name, got)
		}
	}
}
