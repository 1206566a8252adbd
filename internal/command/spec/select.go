package spec

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// Select returns the declarations with the name. With no name it returns those
// of the kinds that a command is meant for, or all if there are none. Unless
// there is an error, it returns at least one.
func (f *File) Select(name string, kinds ...syntax.DeclKind) ([]*Decl, error) {
	if subs := f.OnlySubprotocols(name); subs != nil {
		sub := subs[0]
		d := errorf(codeSubprotocol, sub.Name.Pos, "%s is a subprotocol, which has no meaning by itself", sub.Name.Text)
		d.Hint = fmt.Sprintf("use a protocol that calls it with do %s(...)", sub.Name.Text)
		return nil, theory.Diagnostics{d}
	}
	decls := f.Decls
	if name != "" {
		decls = filter(decls, func(d *Decl) bool { return d.Name == name })
		if decls == nil {
			return nil, fmt.Errorf("%s has no declaration named %s; it has %s", f.Name, name, names(f.Decls))
		}
	}
	return prefer(decls, func(d *Decl) bool { return slices.Contains(kinds, d.Kind) }), nil
}

// OnlySubprotocols returns the subprotocols that have the name, or all of them for
// no name. It returns nil if any other declaration is chosen too.
func (f *File) OnlySubprotocols(name string) []*syntax.Decl {
	var chosen []*syntax.Decl
	for _, d := range f.Tree.Decls {
		if name != "" && d.Name.Text != name {
			continue
		}
		if d.Kind != syntax.SubprotocolDecl {
			return nil
		}
		chosen = append(chosen, d)
	}
	return chosen
}

// SelectDistinct is Select for a command that cannot tell kinds apart. Of the
// declarations that share a name, it keeps the first.
func (f *File) SelectDistinct(name string, kinds ...syntax.DeclKind) ([]*Decl, error) {
	decls, err := f.Select(name, kinds...)
	seen := map[string]bool{}
	return filter(decls, func(d *Decl) bool {
		first := !seen[d.Name]
		seen[d.Name] = true
		return first
	}), err
}

// SelectOne is Select for a command that takes a single declaration.
func (f *File) SelectOne(name string, kinds ...syntax.DeclKind) (*Decl, error) {
	decls, err := f.SelectDistinct(name, kinds...)
	if err != nil {
		return nil, err
	}
	if len(decls) > 1 {
		return nil, fmt.Errorf("%s has several declarations (%s): choose one with --name", f.Name, names(decls))
	}
	return decls[0], nil
}

// principal returns the declarations that do not claim to follow another, or all
// of them if each one does.
func principal(decls []*Decl) []*Decl {
	return prefer(decls, func(d *Decl) bool { return d.claim == nil })
}

func filter(decls []*Decl, keep func(*Decl) bool) (kept []*Decl) {
	for _, d := range decls {
		if keep(d) {
			kept = append(kept, d)
		}
	}
	return kept
}

// prefer returns the declarations that keep accepts, or all of them if it accepts none.
func prefer(decls []*Decl, keep func(*Decl) bool) []*Decl {
	if kept := filter(decls, keep); kept != nil {
		return kept
	}
	return decls
}

func names(decls []*Decl) string {
	var list []string
	for _, d := range decls {
		list = append(list, d.Name)
	}
	return strings.Join(list, ", ")
}
