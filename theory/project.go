package theory

import (
	"fmt"
	"slices"
)

// A Projection is a way to derive local types from a protocol. They differ in
// how they merge the branches of a choice that a role does not see. CF accepts
// every protocol that another accepts, and all give the same types.
type Projection int

// The coinductive projections compare branches by their behaviour, and the
// inductive ones by how their loops are written. A plain merge needs the role
// to do the same in every branch; a full merge lets it receive different labels.
const (
	CF Projection = iota // coinductive, full merge
	CP                   // coinductive, plain merge
	IF                   // inductive, full merge
	IP                   // inductive, plain merge
)

// String returns "cf", "cp", "if" or "ip".
func (how Projection) String() string {
	if how < CF || how > IP {
		return fmt.Sprintf("Projection(%d)", int(how))
	}
	return [...]string{"cf", "cp", "if", "ip"}[how]
}

// Project returns the minimal local type of each role of p, with the rec and
// where names of p on the states that they stand for. It does not require p to
// be balanced.
//
// If p has no projection, the error is a Diagnostics with a witness for each
// failing role. If the types together need too many states, it is a *LimitError.
func Project(p *Protocol, how Projection, limit Limit) (*Context, error) {
	c := &Context{Name: p.Name, Doc: p.Doc, Pos: p.Pos, Roles: slices.Clone(p.Roles)}
	s, b := newSkeleton(p), newBudget(limit, p.Pos, "")
	var faults Diagnostics
	for _, r := range p.Roles {
		t, fault, err := project(p, s.view(r.Name), how, *b)
		switch {
		case err != nil && faults == nil:
			return nil, err
		case fault != nil:
			faults = append(faults, fault)
		case err == nil:
			c.Types = append(c.Types, t)
			b.left -= len(t.Nodes)
		}
		// After a fault the verdict stands, whatever the other roles would need.
		if err != nil || len(faults) > maxFaults {
			break
		}
	}
	if faults != nil {
		return nil, capped(faults)
	}
	return c, nil
}

// ProjectRole is Project for one role. If p has no such role, the error is a
// *Diagnostic.
func ProjectRole(p *Protocol, role string, how Projection, limit Limit) (*Type, error) {
	if !slices.ContainsFunc(p.Roles, func(r Role) bool { return r.Name == role }) {
		return nil, Errorf(p.Pos, "%s has no role %s", p.Name, role)
	}
	t, fault, err := project(p, newSkeleton(p).view(role), how, *newBudget(limit, p.Pos, ""))
	if fault != nil {
		return nil, Diagnostics{fault}
	}
	return t, err
}

// project returns the local type of a view, or else a witness or a *LimitError.
// The type is always that of CF. The other projections only add conditions.
func project(p *Protocol, v *view, how Projection, b budget) (*Type, *Diagnostic, error) {
	b.ifSpent.Task = "projecting " + p.Name + " onto " + v.role
	full := newMerger(v, false, b)
	clash, limitErr := full.run()
	if clash != nil {
		return nil, full.explain(clash, CF), nil
	}
	if how != CF {
		if how != CP {
			v = v.syntactic()
		}
		strict := newMerger(v, how != IF, b)
		clash, err := strict.run()
		if err != nil {
			return nil, nil, err
		}
		if clash != nil {
			d := strict.explain(clash, how)
			if limitErr != nil {
				d.Hint = "" // whether CF succeeds is not known
			}
			return nil, d, nil
		}
	}
	if limitErr != nil {
		return nil, nil, limitErr
	}
	return Minimize(full.localType()), nil, nil
}
