package theory

import "fmt"

// This file holds the rules for the forms that the paper lacks, as far as they
// need no search of their own.

// firstExtension returns the name and the place of a form that the paper lacks,
// among the roles or in the types, or "" if there is none.
func firstExtension(roles []Role, types ...*Type) (name string, pos Pos) {
	for _, r := range roles {
		if r.Optional {
			return "optional roles", r.Pos
		}
	}
	for _, t := range types {
		for i := range t.Nodes {
			switch n := &t.Nodes[i]; {
			case n.severalPeers():
				return "a choice among several roles", n.Pos
			case n.Has(KindEnter):
				return "each", n.Pos
			case n.Has(KindLost):
				return `"if lost"`, n.Branches[len(n.Branches)-1].Pos
			}
		}
	}
	return "", Pos{}
}

// unsupportedForm returns a fault if p has a form that the projection does not know.
func unsupportedForm(p *Protocol, how Projection) *Diagnostic {
	if how == CF {
		return nil
	}
	name, pos := firstExtension(p.Roles, p.Type)
	if name == "" {
		return nil
	}
	d := faultf(CodeUnsupportedForm, pos.orElse(p.Pos), "projection %s does not support %s", how, name)
	d.Hint = "use the default projection, cf"
	return d
}

// neverLost returns a fault if a receiver can come to wait for nothing but the
// loss of role, although role has not been lost and so may end properly.
func (g *global) neverLost(role string) *Diagnostic {
	if !g.lossAwaited[role] || ruleOff(ruleLostBeforeWait) {
		return nil
	}
	run, v := g.shapeFor(role).PathTo(func(v int32) bool { return g.t.Nodes[v].From == role && g.t.Nodes[v].isOnlyLoss() })
	if v < 0 {
		return nil
	}
	n := &g.t.Nodes[v]
	d := faultf(CodeNeverLost, n.Pos, "%s can wait for ever, because it waits only for the loss of %s, which may not happen", n.To, role)
	d.Run = g.steps(run)
	d.Hint = fmt.Sprintf(`add a message that %s sends if it is well; "if lost" can stand alone only after another "if lost" for %[1]s`, role)
	return d
}

// ambiguousEach returns a fault if the projection t of a hub has merged each blocks
// after which it must go on in different ways. What it learns from one member does
// not hold for the others, so a block must have one end.
func ambiguousEach(hub string, t *Type) *Diagnostic {
	for i := range t.Nodes {
		if !t.Nodes[i].Has(KindEnter) {
			continue
		}
		if ends := t.eachEnds(i); len(ends) > 1 {
			d := faultf(CodeCannotMerge, t.Nodes[i].Pos, "%s cannot tell what to do after each %s, because it cannot tell this block from another", hub, t.Nodes[i].To)
			for j, which := range []string{"one", "the other"} {
				d.notef("after %s, %s %s", which, hub, d.describe(hub, &t.Nodes[t.Nodes[ends[j]].Branches[0].Next]))
			}
			d.Hint = tellHint(hub) + " before the block"
			return d
		}
	}
	return nil
}
