package spec

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mpstgen/mpstgen/gen"
	"github.com/mpstgen/mpstgen/internal/model/version"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// GenOptions says what to generate from. Each field holds the flag of the same name.
type GenOptions struct {
	Name            string
	Declared        bool
	AllowUnbalanced bool
	ShortNames      bool // --names short
}

// Protocols checks the chosen declarations, and returns what gen needs for each.
// With no name, they are those that claim to follow no other, and the claims of
// the rest are checked.
func (f *File) Protocols(o GenOptions) ([]gen.Protocol, error) {
	var kinds []syntax.DeclKind
	if o.Declared {
		kinds = []syntax.DeclKind{syntax.ContextDecl, syntax.SessionDecl}
	}
	decls, err := f.Select(o.Name, kinds...)
	if err != nil {
		return nil, err
	}
	var faults []error
	for _, d := range decls {
		faults = append(faults, d.checkClaim())
	}
	if decls = principal(decls); o.Name != "" {
		decls = decls[:1]
	}
	var protocols []gen.Protocol
	for _, d := range decls {
		p, err := d.generable(o)
		p.ShortNames = o.ShortNames
		protocols, faults = append(protocols, p), append(faults, err)
	}
	return protocols, errors.Join(faults...)
}

// Accept adds to each of the protocols its version in old, which is checked as they
// were. That is the declaration of the same name or, if each side has only one, that
// one. A version that no role fits is a negative verdict, and one that has no order
// of deployment gets a warning.
func Accept(protocols []gen.Protocol, old *File, o GenOptions) (warnings theory.Diagnostics, err error) {
	found := false
	for i := range protocols {
		p := &protocols[i]
		o.Name = p.Locals.Name
		if decls := principal(old.Decls); len(protocols) == 1 && len(decls) == 1 {
			o.Name = decls[0].Name
		} else if !slices.ContainsFunc(old.Decls, func(d *Decl) bool { return d.Name == o.Name }) {
			continue
		}
		olds, err := old.Protocols(o)
		if err != nil {
			return nil, err
		}
		earlier := olds[0].Locals
		if reasons := version.Accepts(p.Locals, earlier, old.Name); reasons != nil {
			return nil, &Negative{reasons}
		}
		if _, err := version.Deploy(earlier, p.Locals); err != nil {
			warnings = append(warnings, &theory.Diagnostic{
				Code: "no-rollout", Pos: p.Locals.Pos, Hint: "mpstgen diff looks for steps that have an order",
				Message: fmt.Sprintf("no order of deployment leads from %s to this version without refused sessions: %v", old.Name, err),
			})
		}
		p.Accepts, found = append(p.Accepts, gen.Version{Source: old.Name, Locals: earlier, Imports: old.Imports}), true
	}
	if !found {
		return nil, fmt.Errorf("--accept %s: it has no declaration named %s", old.Name, protocols[0].Locals.Name)
	}
	return warnings, nil
}

// generable checks d, and returns the types to generate from. A context is replaced by
// the projection of its synthesised protocol, unless o asks for its declared types.
func (d *Decl) generable(o GenOptions) (gen.Protocol, error) {
	if d.protocol == nil && !o.Declared {
		c, err := d.Project("")
		if n, ok := err.(*Negative); ok {
			if r, _ := d.Check(false); r != nil && !r.Live && r.onlyStarves() {
				d.offer(n.Diagnostics, "--declared --allow-unbalanced")
			}
		}
		if err != nil {
			return gen.Protocol{}, err
		}
		return gen.Protocol{Locals: c, Sources: d.locals.Types}, nil
	}
	r, err := d.Check(false)
	if err != nil {
		return gen.Protocol{}, err
	}
	if r.Faults == nil || o.AllowUnbalanced && r.onlyStarves() {
		return d.asWritten(), nil
	}
	if r.onlyStarves() {
		d.offer(theory.Diagnostics(r.Faults), "--allow-unbalanced")
	}
	return gen.Protocol{}, r.Err()
}

// offer adds to the last fault the flags that would let gen go on.
func (d *Decl) offer(faults theory.Diagnostics, flags string) {
	last := faults[len(faults)-1]
	last.Notes = append(slices.Clip(last.Notes), fmt.Sprintf("to generate %s all the same, pass %s", d.Name, flags))
}

// asWritten returns the local types of d, with its own text as the source of state
// names. Locals must have succeeded.
func (d *Decl) asWritten() gen.Protocol {
	if d.protocol != nil {
		return gen.Protocol{Locals: d.locals, Sources: slices.Repeat([]*theory.Type{d.protocol.Type}, len(d.locals.Roles))}
	}
	return gen.Protocol{Locals: d.locals, Sources: d.locals.Types}
}

// onlyStarves reports whether the worst fault is a role that may wait for ever
// while others loop.
func (r *Report) onlyStarves() bool {
	if r.Families != nil && !*r.Families || r.Conforms != nil && !*r.Conforms {
		return false
	}
	if r.ProtocolVerdicts != nil {
		return r.projects
	}
	return r.WeaklyLive
}
