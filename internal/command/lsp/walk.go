package lsp

import (
	"cmp"
	"slices"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// A walker adds the names of one declaration to an index.
type walker struct {
	*index
	tree *syntax.File
	decl *syntax.Decl
}

// declaredRoles returns the list of roles of a protocol, or the roles to which a
// context or a session gives a body.
func declaredRoles(decl *syntax.Decl) []theory.Role {
	roles := slices.Clone(decl.Roles)
	for _, body := range decl.Bodies {
		if body.Role.Name != "" {
			roles = append(roles, body.Role)
		}
	}
	return roles
}

// add records a word that names something of the kind in the scope. It ignores an
// empty word, such as the missing sender of a local type's send.
func (w *walker) add(word syntax.Ident, kind nameKind, scope theory.Pos) *occurrence {
	o := &occurrence{Ident: word, symbol: symbol{kind, scope, word.Text}, decl: w.decl}
	if word.Text != "" {
		w.occurrences = append(w.occurrences, o)
	}
	return o
}

func (w *walker) addRole(r theory.Role) *occurrence {
	return w.add(syntax.Ident{Text: r.Name, Pos: r.Pos}, roleName, w.decl.Pos)
}

// share records that the declaration may take names of the kinds from other.
func (w *walker) share(other *syntax.Decl, kinds ...nameKind) {
	for _, kind := range kinds {
		if key := (sharing{w.decl.Pos, kind}); !slices.Contains(w.sharesWith[key], other) {
			w.sharesWith[key] = append(w.sharesWith[key], other)
		}
	}
}

func (w *walker) walkDecl() {
	// The scope of a declaration's own name is its file.
	file := theory.Pos{File: w.decl.Pos.File}
	switch {
	case w.decl.Kind == syntax.SubprotocolDecl:
		w.add(w.decl.Name, subprotocolName, file).declares = true
	case !w.decl.Bare:
		w.add(w.decl.Name, declName, file).declares = true
	}
	w.add(w.decl.Claim, declName, file)
	for _, other := range w.tree.Decls {
		if other != w.decl && other.Name.Text == w.decl.Claim.Text && other.Kind != syntax.SubprotocolDecl {
			w.share(other, roleName, labelName)
		}
	}
	for _, r := range declaredRoles(w.decl) {
		w.addRole(r).declares = true
	}
	for _, body := range w.decl.Bodies {
		w.walkBody(body)
	}
}

// recs is the list of the rec names around a term, innermost first.
type recs struct {
	name  syntax.Ident
	outer *recs
}

// terms calls visit for each term of body, with the recs around it. It keeps its own
// stack, because a sequence of messages may be of any length.
func terms(body *syntax.Body, visit func(*syntax.Term, *recs)) {
	type item struct {
		term   *syntax.Term
		around *recs
	}
	stack := []item{{term: body.Term}}
	for _, part := range body.Where {
		stack = append(stack, item{term: part.Term})
	}
	for len(stack) > 0 {
		t, around := stack[len(stack)-1].term, stack[len(stack)-1].around
		stack = stack[:len(stack)-1]
		if t == nil {
			continue
		}
		visit(t, around)
		if t.Op == syntax.OpRec {
			around = &recs{t.Name, around}
		}
		stack = append(stack, item{t.Body, around}, item{t.Else, around}, item{t.Next, around})
		for _, arm := range t.Arms {
			stack = append(stack, item{arm.Next, around})
		}
		for _, option := range t.Options {
			stack = append(stack, item{option, around})
		}
		for _, exit := range t.Exits {
			stack = append(stack, item{exit.Term, around})
		}
	}
}

// walkBody adds each name in body to the index, with the scope that it belongs to.
func (w *walker) walkBody(body *syntax.Body) {
	// A jump that is in no rec of its name leads to a where part, or else to any rec.
	bodyScope := cmp.Or(body.Role.Pos, w.decl.Pos)
	scopes := map[string]theory.Pos{}
	terms(body, func(t *syntax.Term, _ *recs) {
		if t.Op == syntax.OpRec {
			scopes[t.Name.Text] = t.Name.Pos
		}
	})
	for _, part := range body.Where {
		scopes[part.Name.Text] = bodyScope
		w.add(part.Name, partName, bodyScope).declares = true
	}
	terms(body, func(t *syntax.Term, around *recs) {
		switch t.Op {
		case syntax.OpRec:
			w.add(t.Name, partName, t.Name.Pos).declares = true
		case syntax.OpJump:
			for around != nil && around.name.Text != t.Name.Text {
				around = around.outer
			}
			if around != nil {
				w.add(t.Name, partName, around.name.Pos)
			} else {
				w.add(t.Name, partName, cmp.Or(scopes[t.Name.Text], bodyScope))
			}
		case syntax.OpExchange:
			w.walkExchange(t, body.Role.Name)
		case syntax.OpEach:
			w.add(t.Name, roleName, w.decl.Pos)
		case syntax.OpDo:
			w.walkCall(t)
		case syntax.OpReturn:
			w.add(t.Name, exitName, w.decl.Pos).declares = true
		}
	})
}

// walkExchange adds the roles and labels of t. In a local type, self is its role.
func (w *walker) walkExchange(t *syntax.Term, self string) {
	w.add(t.From, roleName, w.decl.Pos)
	w.add(t.To, roleName, w.decl.Pos)
	for _, arm := range t.Arms {
		word, kind := syntax.Ident{Text: arm.Label, Pos: arm.Pos}, labelName
		if arm.Label == "" && arm.Kind == theory.KindMessage {
			word.Text, kind = arm.Message.String(), valueMessage
		}
		w.add(word, kind, w.decl.Pos).step = theory.Step{From: cmp.Or(t.From.Text, self), To: cmp.Or(t.To.Text, self), Message: &arm.Message}
	}
}

func (w *walker) walkCall(t *syntax.Term) {
	for _, r := range t.Roles {
		w.addRole(r)
	}
	visible := w.subprotocols(w.tree)
	i := slices.IndexFunc(visible, func(d *syntax.Decl) bool { return d.Name.Text == t.Name.Text })
	if i < 0 {
		w.add(t.Name, subprotocolName, theory.Pos{File: w.decl.Pos.File})
		return
	}
	callee := visible[i]
	w.add(t.Name, subprotocolName, theory.Pos{File: callee.Pos.File})
	w.share(callee, labelName)
	if len(t.Exits) == 0 {
		w.share(callee, exitName)
	}
	for _, exit := range t.Exits {
		w.add(exit.Name, exitName, callee.Pos)
	}
}
