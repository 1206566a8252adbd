package scribble

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/internal/scan"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// A resolver checks the names of a module, and links its statements.
type resolver struct {
	*scan.Faults
	module    *module
	protocols map[string]*protocol
	current   *protocol
	checked   *message              // the last message checked, which the transfers of a multicast share
	loops     map[string]*statement // the enclosing recs, by name
}

// checkNames resolves the names in every protocol of m, and marks as faulty each
// protocol in which it finds an error.
func checkNames(m *module, faults *scan.Faults) {
	r := &resolver{Faults: faults, module: m, protocols: map[string]*protocol{}, loops: map[string]*statement{}}
	for _, p := range m.protocols {
		if other := r.protocols[p.name.Text]; other == nil {
			r.protocols[p.name.Text] = p
		} else if !p.badHeader && !other.badHeader {
			r.DeclaredTwice(p.name.Pos, "protocol "+p.name.Text, other.pos)
			p.faulty = true
		}
	}
	for _, p := range m.protocols {
		if p.badHeader {
			continue
		}
		known := r.Count()
		var params []syntax.Ident
		for _, param := range p.params {
			params = append(params, param.name)
		}
		p.roleIndex = r.index(p.roles, "role %s is declared twice")
		p.paramIndex = r.index(params, "parameter %s is declared twice")
		r.current = p
		r.block(p.body, nil)
		p.faulty = p.faulty || r.Count() > known
	}
}

// index numbers the names, and reports those that are repeated.
func (r *resolver) index(names []syntax.Ident, repeated string) map[string]int {
	index := map[string]int{}
	for i, name := range names {
		if _, ok := index[name.Text]; ok {
			r.Errorf(fault.Duplicate, name.Pos, repeated, name.Text)
		}
		index[name.Text] = i
	}
	return index
}

func suggest[V any](name string, known map[string]V) string {
	return text.Suggest(name, slices.Sorted(maps.Keys(known)))
}

// block resolves a list of statements, after which next runs.
func (r *resolver) block(body []*statement, next *statement) {
	for i, s := range body {
		s.next = first(body[i+1:], next)
		for _, role := range s.roles {
			if _, ok := r.current.roleIndex[role.Text]; !ok && !r.Stopped() {
				r.Errorf(fault.Undefined, role.Pos, "role %s is not declared in protocol %s", role.Text, r.current.name.Text).
					Hint = cmp.Or(suggest(role.Text, r.current.roleIndex), "add it to the roles after the protocol's name")
			}
		}
		if r.Stopped() {
			return
		}
		r.statement(s)
	}
}

// statement checks the names in s and in the statements inside it, and links each
// continue to its rec.
func (r *resolver) statement(s *statement) {
	switch s.kind {
	case transfer:
		if s.message != r.checked {
			r.message(s.message, true)
		}
		r.checked = s.message
		if s.roles[0].Text == s.roles[1].Text {
			r.SelfMessage(s.roles[1].Pos, s.roles[0].Text)
		}
	case choice:
		for _, b := range s.blocks {
			r.block(b.body, s.next)
		}
	case recursion:
		outer := r.loops[s.name.Text]
		r.loops[s.name.Text] = s
		r.block(s.blocks[0].body, s.next)
		r.loops[s.name.Text] = outer
		if outer == nil {
			delete(r.loops, s.name.Text)
		}
	case jump:
		s.loop = r.loops[s.name.Text]
		if s.loop == nil {
			r.Errorf(fault.Undefined, s.name.Pos, "%s is not defined", s.name.Text).Hint = cmp.Or(suggest(s.name.Text, r.loops), "continue names an enclosing rec")
		}
	case call:
		r.call(s)
	}
}

func (r *resolver) call(s *statement) {
	r.index(s.roles, "role %s is passed twice")
	name, here := r.module.local(s.name.Text)
	switch callee := r.protocols[name]; {
	case !here:
		r.Errorf(fault.Unsupported, s.name.Pos, "protocols of other modules are not supported").Hint = "copy " + name + " into this file, as an aux protocol"
	case callee == nil:
		r.Errorf(fault.Undefined, s.name.Pos, "protocol %s is not defined", name).Hint = suggest(name, r.protocols)
	case callee.badHeader:
		r.current.faulty = true
	case len(s.roles) != len(callee.roles):
		r.Errorf(fault.Call, s.name.Pos, "%s takes %s, not %d", name, count(len(callee.roles), "role"), len(s.roles))
	case len(s.args) != len(callee.params):
		r.Errorf(fault.Call, s.name.Pos, "%s takes %s in < >, not %d", name, count(len(callee.params), "argument"), len(s.args))
	default:
		s.callee = callee
		for i, arg := range s.args {
			r.message(arg, callee.params[i].sig)
		}
	}
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// message checks m, in a place that needs a message if sig is true, and otherwise a
// payload type.
func (r *resolver) message(m *message, sig bool) {
	if m.bare {
		r.kind(m.label, sig)
	} else if !sig {
		r.Errorf(fault.Call, m.label.Pos, "expected a type, found a message")
	}
	for _, f := range m.fields {
		r.kind(f.typ, false)
	}
}

// kind checks that a declared name is a message if sig is true, and otherwise a
// payload type. An undeclared name may be either.
func (r *resolver) kind(name syntax.Ident, sig bool) {
	isSig := sig
	if i, ok := r.current.paramIndex[name.Text]; ok {
		isSig = r.current.params[i].sig
	} else if a := r.module.aliases[name.Text]; a != nil {
		isSig = a.sig
	}
	if isSig && !sig {
		r.Errorf(fault.Payload, name.Pos, "%s is a sig, and not a payload type", name.Text)
	} else if sig && !isSig {
		r.Errorf(fault.Payload, name.Pos, "%s is a payload type, and not a message", name.Text).Hint = "write (" + name.Text + ")"
	}
}
