package syntax

import (
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// This file resolves the roles of each kind of declaration.

// buildGlobal returns the template of a protocol or subprotocol, with its roles.
func (r *resolver) buildGlobal(d *Decl) *template {
	if d.Invalid {
		return &template{decl: d, faulty: true}
	}
	known := r.faults.Count()
	t := r.build(d, d.Bodies[0])
	t.roles = d.Roles
	if d.Roles == nil {
		for _, name := range t.mentions {
			t.roles = append(t.roles, theory.Role{Name: name.Text, Pos: name.Pos})
		}
	}
	t.roleIndex = r.indexRoles(t.roles, "declared")
	r.checkMentions(t)
	t.faulty = r.faults.Count() > known
	return t
}

// indexRoles maps the name of each role to its index. It records an error for a
// role that is repeated, saying that it is declared or passed twice.
func (r *resolver) indexRoles(roles []theory.Role, verb string) map[string]int {
	index := make(map[string]int, len(roles))
	for i, role := range roles {
		if first, repeated := index[role.Name]; repeated {
			fault.Relate(r.faults.Errorf(fault.Duplicate, role.Pos, "role %s is %s twice", role.Name, verb), roles[first].Pos, "the first time")
		}
		index[role.Name] = i
	}
	return index
}

// checkMentions checks that t mentions exactly the roles that it declares.
func (r *resolver) checkMentions(t *template) {
	var names []string
	for _, role := range t.roles {
		names = append(names, role.Name)
	}
	// A role is not called unused if it is suggested for a misspelt one, or if an
	// error may have kept a part of the body from being built.
	suggested := map[string]bool{}
	for _, name := range t.mentions {
		if _, declared := t.roleIndex[name.Text]; !declared && !r.faults.Stopped() {
			d := r.faults.Errorf(fault.Undefined, name.Pos, "role %s is not declared in %s %s", name.Text, t.decl.Kind, t.decl.Name.Text)
			d.Hint = "add it to the roles after the " + string(t.decl.Kind) + "'s name"
			suggested[fault.Suggest(d, name.Text, names)] = true
		}
	}
	for _, role := range t.roles {
		if !t.faulty && !t.mentioned[role.Name] && !suggested[role.Name] {
			r.faults.Errorf(fault.Unused, role.Pos, "role %s is declared but never sends or receives", role.Name).Hint = "remove it, or give it a message"
		}
	}
}

func rolesOf(d *Decl) []theory.Role {
	var roles []theory.Role
	for _, body := range d.Bodies {
		roles = append(roles, body.Role)
	}
	return roles
}

// context returns the context that d declares. After an error it lacks some types.
func (r *resolver) context(d *Decl) *theory.Context {
	c := &theory.Context{Name: d.Name.Text, Doc: d.Doc, Pos: d.Name.Pos, Roles: rolesOf(d)}
	index := r.indexRoles(c.Roles, "declared")
	for _, body := range d.Bodies {
		t := r.build(d, body)
		t.roles, t.roleIndex = c.Roles, index
		c.Types = append(c.Types, r.expand(t))
	}
	return c
}

// checkSession checks the roles, names and labels of a session. It builds a
// template of each process only for the errors that this finds.
func (r *resolver) checkSession(d *Decl) {
	if len(d.Bodies) == 0 {
		r.faults.Errorf(fault.Syntax, d.Name.Pos, "session %s has no roles", d.Name.Text)
	}
	for _, body := range d.Bodies {
		switch role := body.Role; {
		case role.Family:
			r.faults.Errorf(fault.Unsupported, role.Pos, "a session cannot have a family").Hint = "write one process for " + role.Name
		case role.Optional:
			r.faults.Errorf(fault.Unsupported, role.Pos, "the calculus of processes has no optional roles").Hint = "only protocols and contexts have them"
		}
		r.build(d, body)
	}
	r.indexRoles(rolesOf(d), "declared")
}
