package theory_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/internal/test/randtype"
	"github.com/mpstgen/mpstgen/theory"
)

// familySizes gives the families among roles from 1 to 4 members, each a different number.
// Now and then it gives one so many that sets of roles outgrow a machine word.
func familySizes(seed uint64, roles []theory.Role) randtype.Sizes {
	sizes := randtype.Sizes{}
	for _, r := range roles {
		if r.Family {
			sizes[r.Name] = 1 + (int(seed/2)+len(sizes))%4
			if seed%50 == 0 && len(sizes) == 1 {
				sizes[r.Name] = 70
			}
		}
	}
	return sizes
}

func TestAFamilyInAProtocolIsCheckedAsOneRole(t *testing.T) {
	seen := tally{}
	forSeeds(t, 1000, func(seed uint64, show func(func() string)) {
		p := randtype.Protocol(seed, randtype.Options{Families: 1 + int(seed%2)})
		show(func() string { return randtype.ProtocolText(p) })
		sizes := familySizes(seed, p.Roles)
		plain := randtype.ExpandProtocol(p, sizes)
		c, plainContext := projected(t, p, theory.CF), projected(t, plain, theory.CF)
		if c == nil && plainContext != nil && projected(t, plain, theory.IF) == nil {
			return // a single role may be one of several senders, but a family may not
		}
		balanced := theory.Balanced(p) == nil
		if balanced != (theory.Balanced(plain) == nil) || (c == nil) != (plainContext == nil) {
			t.Fatalf("with the sizes %v, the verdicts change", sizes)
		}
		seen.count("unprojectable", c == nil)
		seen.count("projectable but unbalanced", c != nil && !balanced)
		seen.count("valid", c != nil && balanced)
		if c != nil {
			if faults := theory.CheckFamilies(c); faults != nil {
				if !strings.Contains(faults[0].Message, "one peer at a time") {
					t.Fatal(faults)
				}
				return
			}
			sameTypes(t, randtype.ExpandContext(c, sizes), plainContext)
		}
	})
	seen.atLeast(t, 30)
}

func TestAFamilyInAContextIsCheckedAsOneRole(t *testing.T) {
	seen := tally{}
	forSeeds(t, 1000, func(seed uint64, show func(func() string)) {
		c := randtype.Context(seed, randtype.Options{Roles: 3 + int(seed%2), Families: 1 + int(seed%2)})
		show(func() string { return randtype.ContextText(c) })
		if theory.CheckFamilies(c) != nil {
			return
		}
		sizes := familySizes(seed, c.Roles)
		plain := randtype.ExpandContext(c, sizes)
		v := verified(t, c)
		if got := verified(t, plain); bare(got) != bare(v) {
			t.Fatalf("with the sizes %v, got %+v, want %+v", sizes, got, v)
		}
		seen.count("live", v.Live)
		seen.count("unsafe", !v.Safe)
		seen.count("stuck", v.Safe && !v.DeadlockFree)
		seen.count("only weakly live", v.WeaklyLive && !v.Live)
		if v.Live {
			p := synthesized(t, c)
			if !slices.Equal(p.Roles, c.Roles) {
				t.Fatalf("synthesis changed the roles to %v", p.Roles)
			}
			sameTraces(t, plain, projected(t, randtype.ExpandProtocol(p, sizes), theory.CF))
		}
		if other := randtype.Mutate(seed, c); theory.CheckFamilies(other) == nil {
			show(func() string { return randtype.ContextText(c) + randtype.ContextText(other) })
			if (included(t, c, other) == nil) != (included(t, plain, randtype.ExpandContext(other, sizes)) == nil) {
				t.Fatalf("with the sizes %v, the comparison of traces changes", sizes)
			}
		}
	})
	seen.atLeast(t, 10)
}
