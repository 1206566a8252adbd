package syntax

import (
	"slices"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/internal/inline"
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
// contexts into graphs, with one node for each exchange and each end. It puts each
// call of a subprotocol in line. The types float and nat become float64 and uint.
// An error is a [theory.Diagnostics].
//
// Resolve reads no other file. For a file that imports .mpst files, use [Load].
func Resolve(f *File) ([]*Definition, error) {
	program, err := Load(f, nil)
	if err != nil {
		return nil, err
	}
	return program.Definitions, nil
}

// A resolver turns the declarations of a program into graphs, in three steps. It
// builds a template for each body (build.go), checks the calls between templates
// (call.go, exit.go), and expands each template to a graph (expand.go).
type resolver struct {
	faults *fault.List
	// globals holds the templates of all protocols and subprotocols.
	globals    []*template
	templateOf map[*Decl]*template
	budget     *inline.Budget
}

// resolve returns the definitions of root that have no error. Root is one of the units.
func resolve(root *unit, units []*unit, faults *fault.List) []*Definition {
	r := &resolver{faults: faults, templateOf: map[*Decl]*template{}, budget: inline.NewBudget(faults)}
	for _, u := range units {
		for _, d := range u.tree.Decls {
			if d.Kind == SubprotocolDecl || d.Kind == ProtocolDecl && u == root {
				t := r.buildGlobal(d)
				t.index = len(r.globals)
				r.globals, r.templateOf[d] = append(r.globals, t), t
			}
		}
	}
	for _, u := range units {
		r.linkCalls(u)
	}
	r.checkTailCalls()
	r.checkExits()
	return r.definitions(root.tree.Decls)
}

// definitions resolves the declarations, and returns those that have no error.
func (r *resolver) definitions(decls []*Decl) []*Definition {
	var defs []*Definition
	faulty := map[*Definition]bool{}
	byName := map[string][]*Definition{}
	for _, d := range decls {
		if d.Kind == SubprotocolDecl {
			continue
		}
		def, ok := r.define(d)
		// Kinds may share a name, as a protocol does with its printed projection.
		named := byName[d.Name.Text]
		if i := slices.IndexFunc(named, func(o *Definition) bool { return o.Decl.Kind == d.Kind }); i >= 0 {
			r.faults.DeclaredTwice(d.Name.Pos, string(d.Kind)+" "+d.Name.Text, named[i].Decl.Pos)
			ok = false
		} else {
			byName[d.Name.Text] = append(named, def)
		}
		if defs = append(defs, def); !ok {
			faulty[def] = true
		}
	}
	claimants := map[*Definition][]*Definition{}
	for _, def := range defs {
		if claim := def.Decl.Claim; claim.Text != "" {
			def.Claim = r.findClaim(def, byName[claim.Text], defs)
			if def.Claim == nil {
				faulty[def] = true
			}
			claimants[def.Claim] = append(claimants[def.Claim], def)
		}
	}
	spread(faulty, claimants)
	return slices.DeleteFunc(defs, func(def *Definition) bool { return faulty[def] })
}

// spread adds to a set all that depends on one of its members, directly or not.
func spread[T comparable](set map[T]bool, dependents map[T][]T) {
	var work []T
	for member := range set {
		work = append(work, member)
	}
	for ; len(work) > 0; work = work[1:] {
		for _, dependent := range dependents[work[0]] {
			if !set[dependent] {
				set[dependent], work = true, append(work, dependent)
			}
		}
	}
}

// define returns the definition of d, and whether that is complete.
func (r *resolver) define(d *Decl) (*Definition, bool) {
	def, known := &Definition{Decl: d}, r.faults.Count()
	switch {
	case d.Invalid:
		return def, false
	case d.Kind == ProtocolDecl:
		t := r.templateOf[d]
		def.Protocol = &theory.Protocol{Name: d.Name.Text, Doc: d.Doc, Pos: d.Name.Pos, Roles: t.roles, Type: r.expand(t)}
		return def, def.Protocol.Type != nil
	case d.Kind == ContextDecl:
		def.Context = r.context(d)
	default:
		r.checkSession(d)
	}
	return def, r.faults.Count() == known
}

// findClaim returns the definition that def claims to follow, from among those of
// that name. It prefers a protocol to a context. If there is none, it records an
// error and returns nil.
func (r *resolver) findClaim(def *Definition, named, all []*Definition) *Definition {
	for _, kind := range []DeclKind{ProtocolDecl, ContextDecl} {
		if i := slices.IndexFunc(named, func(o *Definition) bool { return o != def && o.Decl.Kind == kind }); i >= 0 {
			return named[i]
		}
	}
	if r.faults.Stopped() {
		return nil
	}
	var known []string
	for _, o := range all {
		if o != def && o.Decl.Kind != SessionDecl {
			known = append(known, o.Decl.Name.Text)
		}
	}
	claim := def.Decl.Claim
	d := r.faults.Errorf(fault.Undefined, claim.Pos, "this file has no other protocol or context named %s", claim.Text)
	fault.Suggest(d, claim.Text, known)
	return nil
}
