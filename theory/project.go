package theory

import (
	"errors"
	"fmt"
	"slices"
)

// A Projection is a way to derive local types from a protocol. They differ in
// how they merge the branches of a choice that a role does not see. CF accepts
// every protocol that another accepts, and all give the same types. Only CF knows
// the forms that the paper lacks: several peers, optional roles, each and losses.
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
// failing role. A race is such a failure, and so are optional roles that can wait
// for each other to close. If the types together need too many states, the error
// is a *LimitError.
func Project(p *Protocol, how Projection, limit Limit) (*Context, error) {
	return Checker{Limit: limit}.Project(p, how)
}

// Project is the function [Project] with the limit of k. It may also be cancelled.
func (k Checker) Project(p *Protocol, how Projection) (*Context, error) {
	if d := unsupportedForm(p, how); d != nil {
		return nil, Diagnostics{d}
	}
	c := &Context{Name: p.Name, Doc: p.Doc, Pos: p.Pos, Roles: slices.Clone(p.Roles)}
	s, b := newProjector(p), k.budget(p.Pos, "")
	var faults Diagnostics
	for _, r := range p.Roles {
		t, fault, err := s.project(r, how, *b)
		// After a fault the verdict stands, whatever the other roles would need.
		_, overLimit := errors.AsType[*LimitError](err)
		switch {
		case err != nil && (faults == nil || !overLimit):
			return nil, err
		case fault != nil:
			faults = append(faults, fault)
		case err == nil:
			c.Types = append(c.Types, t)
			b.left -= len(t.Nodes)
		}
		if err != nil || len(faults) > maxFaults {
			break
		}
	}
	if faults != nil {
		return nil, capped(faults)
	}
	if err := k.checkClosing(c); err != nil {
		return nil, err
	}
	return c, nil
}

// ProjectRole is Project for one role, so it does not look for optional roles that
// wait for each other. If p has no such role, the error is a *Diagnostic.
func ProjectRole(p *Protocol, role string, how Projection, limit Limit) (*Type, error) {
	return Checker{Limit: limit}.ProjectRole(p, role, how)
}

// ProjectRole is the function [ProjectRole] with the limit of k. It may also be
// cancelled.
func (k Checker) ProjectRole(p *Protocol, role string, how Projection) (*Type, error) {
	i := slices.IndexFunc(p.Roles, func(r Role) bool { return r.Name == role })
	if i < 0 {
		return nil, Errorf(p.Pos, "%s has no role %s", p.Name, role)
	}
	if d := unsupportedForm(p, how); d != nil {
		return nil, Diagnostics{d}
	}
	t, fault, err := newProjector(p).project(p.Roles[i], how, *k.budget(p.Pos, ""))
	if fault != nil {
		return nil, Diagnostics{fault}
	}
	return t, err
}

// project returns the local type of r, or else a witness, or else why the search
// stopped. The type is always that of CF. The other projections only add conditions.
func (s *projector) project(r Role, how Projection, b budget) (*Type, *Diagnostic, error) {
	b.ifSpent.Task = "projecting " + s.Name + " onto " + r.Name
	if d := s.neverLost(r.Name); d != nil {
		return nil, d, nil
	}
	v := s.view(r)
	full := newMerger(v, CF, b)
	clash, stopped := full.run()
	if clash != nil {
		return nil, full.explain(clash), nil
	}
	if stopped == nil {
		if race, err := full.findRace(); race != nil || err != nil {
			return nil, race, err
		}
	}
	if how != CF {
		if how != CP {
			v = v.asTerm()
		}
		strict := newMerger(v, how, b)
		clash, err := strict.run()
		if err != nil {
			return nil, nil, err
		}
		if clash != nil {
			d := strict.explain(clash)
			if stopped != nil {
				d.Hint = "" // whether CF succeeds is not known
			}
			return nil, d, nil
		}
	}
	if stopped != nil {
		return nil, nil, stopped
	}
	t := Minimize(full.localType())
	if d := ambiguousEach(r.Name, t); d != nil {
		return nil, d, nil
	}
	return t, nil, nil
}
