package syntax

import (
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// A Definition is a declaration with its names resolved.
type Definition struct {
	Decl *Decl
	// Protocol or Context is set for those kinds. A session has neither.
	Protocol *theory.Protocol
	Context  *theory.Context
	// Claim is the protocol or context that the declaration claims to follow.
	Claim *Definition
}

// Resolve checks the names, roles and labels of f, and turns its protocols and
// contexts into graphs, with one node for each exchange and each end. The types
// float and nat become float64 and uint. An error is a [theory.Diagnostics].
func Resolve(f *File) ([]*Definition, error) {
	faults := new(fault.List)
	var defs []*Definition
	byName := map[string][]*Definition{}
	for _, d := range f.Decls {
		def := &Definition{Decl: d}
		if d.Kind == ProtocolDecl {
			def.Protocol = resolveProtocol(d, faults)
		} else if c := resolveRoles(d, faults); d.Kind == ContextDecl {
			def.Context = c
		}
		// Kinds may share a name, as a protocol does with its printed projection.
		if i := slices.IndexFunc(byName[d.Name.Text], func(o *Definition) bool { return o.Decl.Kind == d.Kind }); i >= 0 {
			faults.Errorf(d.Name.Pos, "%s %s is declared twice, first on line %d", d.Kind, d.Name.Text, byName[d.Name.Text][i].Decl.Pos.Line)
		} else {
			byName[d.Name.Text] = append(byName[d.Name.Text], def)
		}
		defs = append(defs, def)
	}
	for _, def := range defs {
		if claim := def.Decl.Claim; claim.Text != "" && !faults.Stopped() {
			resolveClaim(def, byName[claim.Text], defs, faults)
		}
	}
	if err := faults.Err(); err != nil {
		return nil, err
	}
	return defs, nil
}

func resolveClaim(def *Definition, named, all []*Definition, faults *fault.List) {
	for _, o := range named {
		if o.Protocol != nil || o.Context != nil && o != def && def.Claim == nil {
			def.Claim = o
		}
	}
	if def.Claim != nil {
		return
	}
	var known []string
	for _, o := range all {
		if o != def && o.Decl.Kind != SessionDecl {
			known = append(known, o.Decl.Name.Text)
		}
	}
	claim := def.Decl.Claim
	faults.Errorf(claim.Pos, "this file has no other protocol or context named %s", claim.Text).Hint = text.Suggest(claim.Text, known)
}

func resolveProtocol(d *Decl, faults *fault.List) *theory.Protocol {
	b := newBuilder(d.Bodies[0], faults)
	p := &theory.Protocol{Name: d.Name.Text, Doc: d.Doc, Pos: d.Name.Pos, Roles: d.Roles, Type: b.build()}
	if d.Roles == nil {
		for _, r := range b.mentions {
			p.Roles = append(p.Roles, theory.Role{Name: r.Text, Pos: r.Pos})
		}
		return p
	}
	declared := roleSet(d.Roles, faults)
	var names []string
	for _, r := range d.Roles {
		names = append(names, r.Name)
	}
	misspelt := map[string]bool{}
	for _, r := range b.mentions {
		if !declared[r.Text] && !faults.Stopped() {
			hint := text.Suggest(r.Text, names)
			if misspelt[hint] = true; hint == "" {
				hint = "add it to the roles after the protocol's name"
			}
			faults.Errorf(r.Pos, "role %s is not declared in protocol %s", r.Text, p.Name).Hint = hint
		}
	}
	for _, r := range d.Roles {
		if !b.mentioned[r.Name] && !misspelt[text.Suggestion(r.Name)] {
			faults.Errorf(r.Pos, "role %s is declared but never sends or receives", r.Name).Hint = "remove it, or give it a message"
		}
	}
	return p
}

// resolveRoles also checks a session, whose graphs mean nothing and are dropped.
func resolveRoles(d *Decl, faults *fault.List) *theory.Context {
	c := &theory.Context{Name: d.Name.Text, Doc: d.Doc, Pos: d.Name.Pos}
	if len(d.Bodies) == 0 && d.Kind == SessionDecl {
		faults.Errorf(d.Name.Pos, "session %s has no roles", d.Name.Text)
	}
	for _, body := range d.Bodies {
		if body.Role.Family && d.Kind == SessionDecl {
			faults.Errorf(body.Role.Pos, "a session cannot have a family").Hint = "write one process for " + body.Role.Name
		}
		c.Roles = append(c.Roles, body.Role)
		c.Types = append(c.Types, newBuilder(body, faults).build())
	}
	roleSet(c.Roles, faults)
	return c
}

func roleSet(roles []theory.Role, faults *fault.List) map[string]bool {
	set := map[string]bool{}
	for _, r := range roles {
		if set[r.Name] {
			faults.Errorf(r.Pos, "role %s is declared twice", r.Name)
		}
		set[r.Name] = true
	}
	return set
}
