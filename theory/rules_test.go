package theory_test

import (
	"errors"
	"path"
	"testing"

	"golang.org/x/tools/txtar"

	"github.com/mpstgen/mpstgen/internal/test/judge"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// check returns the context that the declarations stand for, or why they are refused.
// If there are two, the second must conform to the first.
func check(t *testing.T, defs []*syntax.Definition) (*theory.Context, error) {
	if len(defs) == 2 {
		return defs[1].Context, theory.Conforms(defs[1].Context, asContext(t, defs[0])).Err()
	}
	if c := defs[0].Context; c != nil {
		return c, append(theory.CheckFamilies(c), verified(t, c).Witnesses...).Err()
	}
	c, err := theory.Project(defs[0].Protocol, theory.CF, 0)
	if err != nil {
		return nil, err
	}
	return c, append(theory.CheckFamilies(c), theory.Balanced(defs[0].Protocol)...).Err()
}

// This test must not be parallel, since it changes what the checker does.
func TestEveryRuleIsNeeded(t *testing.T) {
	defer theory.SwitchOff(*without)
	needed := map[string]bool{}
	files := txtar.Parse([]byte(readFile(t, "testdata/rules.txtar"))).Files
	for i := 0; i < len(files); i += 2 {
		name, defs := files[i].Name, read(files[i].Name, string(files[i].Data))
		theory.SwitchOff("")
		if _, err := check(t, defs); err == nil {
			t.Errorf("%s is accepted", name)
		}
		theory.SwitchOff(path.Dir(name))
		c, err := check(t, defs)
		if err != nil {
			t.Errorf("%s is refused without its rule too:\n%v", name, err)
			continue
		}
		if _, faulty := errors.AsType[*judge.Fault](judged(c, nil)); !faulty {
			t.Errorf("the judge finds no fault in %s", name)
		}
		needed[path.Dir(name)] = true
	}
	for name := range theory.Rules {
		if !needed[name] {
			t.Errorf("no case needs the rule %s", name)
		}
	}
}
