package syntax

import (
	"maps"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
	"github.com/mpstgen/mpstgen/theory/internal/inline"
)

// linkCalls finds the callee of each call in u, and checks its arguments. A file
// sees its own subprotocols, and those of the files that it imports directly.
func (r *resolver) linkCalls(u *unit) {
	visible := map[string]*template{}
	for _, source := range append(slices.Clip(u.imports), u) {
		for _, d := range source.tree.Decls {
			if d.Kind == SubprotocolDecl {
				r.declareSubprotocol(d, visible)
			}
		}
	}
	for _, d := range u.tree.Decls {
		t := r.templateOf[d]
		if t == nil {
			continue
		}
		for _, c := range t.calls {
			c.callee = visible[c.Name.Text]
			if c.callee == nil {
				r.undefinedSubprotocol(c.Name, u, visible)
			}
			t.faulty = t.faulty || c.callee == nil || !r.checkArguments(c)
		}
	}
}

func (r *resolver) declareSubprotocol(d *Decl, visible map[string]*template) {
	switch first := visible[d.Name.Text]; {
	case first == nil:
		visible[d.Name.Text] = r.templateOf[d]
	case first.decl.Pos.File == d.Pos.File:
		r.faults.DeclaredTwice(d.Name.Pos, "subprotocol "+d.Name.Text, first.decl.Pos)
	default:
		pos := first.decl.Name.Pos
		e := r.faults.Errorf(fault.Duplicate, d.Name.Pos, "subprotocol %s is also declared at %s", d.Name.Text, pos)
		fault.Relate(e, pos, "the other declaration").Hint = "rename one of the two"
	}
}

func (r *resolver) undefinedSubprotocol(name Ident, u *unit, visible map[string]*template) {
	if u.incomplete || r.faults.Stopped() {
		return
	}
	d := r.faults.Errorf(fault.Undefined, name.Pos, "subprotocol %s is not defined", name.Text)
	if slices.ContainsFunc(u.tree.Decls, func(d *Decl) bool { return d.Kind == ProtocolDecl && d.Name.Text == name.Text }) {
		d.Hint = name.Text + " is a protocol: declare it with subprotocol to call it, or loop with rec"
		return
	}
	d.Hint = "declare it with subprotocol, or import the .mpst file that does"
	fault.Suggest(d, name.Text, slices.Sorted(maps.Keys(visible)))
}

// checkArguments reports whether the roles of a call fit those of its callee.
func (r *resolver) checkArguments(c *call) bool {
	if c.callee.faulty {
		return false
	}
	if params := c.callee.roles; len(c.Roles) != len(params) {
		var names []string
		for _, param := range params {
			names = append(names, param.Name)
		}
		d := r.faults.Errorf(fault.Call, c.Name.Pos, "%s takes %d roles, not %d", c.Name.Text, len(params), len(c.Roles))
		fault.Relate(d, c.callee.decl.Name.Pos, "the subprotocol").Hint = "its roles are " + strings.Join(names, ", ")
		return false
	}
	return true
}

// checkMarks reports whether each argument of c is a family where the callee or
// the call writes "[]", and optional where the call writes "?". The roles are the
// protocol's own, which the arguments stand for.
func (r *resolver) checkMarks(c *call, roles []theory.Role) bool {
	for i, role := range roles {
		switch arg := c.Roles[i]; {
		case !role.Family && (arg.Family || c.callee.roles[i].Family):
			r.faults.Errorf(fault.Call, arg.Pos, "%s needs a family here, and %s is not one", c.Name.Text, role.Name).
				Hint = "write " + role.Name + "[] in the protocol's list of roles"
		case !role.Optional && arg.Optional:
			r.faults.Errorf(fault.Call, arg.Pos, "%s is not an optional role", role.Name).
				Hint = "write " + role.Name + "? in the protocol's list of roles"
		default:
			continue
		}
		return false
	}
	return true
}

// checkTailCalls refuses a recursive call after which its caller has more to do.
// Inlining it would never end.
func (r *resolver) checkTailCalls() {
	r.spreadFaults()
	var calls []*call
	var edges []inline.Call
	for _, t := range r.globals {
		for _, c := range t.calls {
			if !t.faulty {
				calls, edges = append(calls, c), append(edges, inline.Call{Caller: t.index, Callee: c.callee.index})
			}
		}
	}
	for i, recursive := range inline.Recursive(len(r.globals), edges) {
		c, t := calls[i], calls[i].caller
		for _, b := range t.nodes[c.node].Branches {
			if recursive && !t.leaves(b.Next) {
				r.faults.NotTail(c.Pos, "do "+c.Name.Text, t.nodes[b.Next].Pos)
				t.faulty = true
			}
		}
	}
	r.spreadFaults()
}

// spreadFaults marks as faulty each template that calls a faulty one.
func (r *resolver) spreadFaults() {
	faulty, callers := map[*template]bool{}, map[*template][]*template{}
	for _, t := range r.globals {
		if t.faulty {
			faulty[t] = true
		}
		for _, c := range t.calls {
			callers[c.callee] = append(callers[c.callee], t)
		}
	}
	spread(faulty, callers)
	for t := range faulty {
		t.faulty = true
	}
}
