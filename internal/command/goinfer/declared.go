package goinfer

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
	"github.com/mpstgen/mpstgen/theory"
)

// branchKinds has the kind of edge for each session.BranchKind, by its name. A
// message has no kind in the table.
var branchKinds = map[string]theory.Kind{"IfLost": theory.KindLost, "IfClosed": theory.KindClosed, "EachMember": theory.KindEnter}

// readStates reads the declared type of one role. Node i and its branches are
// state i of the table and its branches, in the same order.
func (r *tableReader) readStates(self *role, states []ast.Expr, messages []*theory.Message) {
	start := types.TypeString(self.signature.(*types.Signature).Params().At(1).Type(), func(*types.Package) string { return "" })
	prefix := strings.TrimSuffix(start, goapi.StartWord)
	r.damaged = r.damaged || states == nil
	for _, state := range states {
		name := valueOf[string](r, field(state, "Name"))
		object := r.pkg.Types.Scope().Lookup(name)
		var branches []theory.Branch
		for _, b := range elements(field(state, "Branches")) {
			branches = append(branches, r.readBranch(self, state, b, len(states), messages))
		}
		r.damaged = r.damaged || object == nil
		if r.damaged {
			return
		}
		node := theory.NewNode(theory.Pos{}, branches)
		if short := strings.TrimPrefix(name, prefix); short != "" && !node.IsEnd() {
			node.Names = []theory.Name{{Text: short}}
		}
		self.declared, self.states = append(self.declared, node), append(self.states, object.Type())
	}
	for i, state := range states {
		if self.declared[i].Has(theory.KindEnter) {
			next := r.index(field(elements(field(state, "Branches"))[0], "Next"), len(states))
			self.addBlockEnd(i, next)
		}
	}
}

// readBranch reads one branch of a state. That of an each block leads into the
// block.
func (r *tableReader) readBranch(self *role, state, branch ast.Expr, stateCount int, messages []*theory.Message) theory.Branch {
	var m theory.Message
	if kind, ok := field(branch, "Kind").(*ast.SelectorExpr); ok {
		m.Kind, ok = branchKinds[kind.Sel.Name]
		r.damaged = r.damaged || !ok
	} else if i := r.index(field(branch, "Message"), len(messages)); !r.damaged {
		m = *messages[i]
	}
	peer, next := field(state, "Peer"), field(branch, "Next")
	if own := field(branch, "Peer"); own != nil {
		peer = own
	}
	m.From, m.To = r.peerName(valueOf[int64](r, peer)), self.Name
	if m.Kind == theory.KindEnter || valueOf[bool](r, field(state, "Send")) {
		m.From, m.To = m.To, m.From
	}
	switch m.Kind {
	case theory.KindClosed:
		m.From = ""
	case theory.KindEnter:
		next = field(branch, "Body")
	}
	return theory.Branch{Message: &m, Next: r.index(next, stateCount)}
}

// addBlockEnd links the end of the each block that begins at the node enter to
// the node next. In the table, that end is a state with no branches, and the
// state that enters the block says what follows.
func (r *role) addBlockEnd(enter, next int) {
	r.afterBlock[enter] = next
	leave := *r.declared[enter].Branches[0].Message
	leave.Kind = theory.KindLeave
	seen := map[int]bool{}
	for queue := []int{r.declared[enter].Branches[0].Next}; len(queue) > 0; queue = queue[1:] {
		node := &r.declared[queue[0]]
		if seen[queue[0]] {
			continue
		}
		seen[queue[0]] = true
		if node.IsEnd() {
			*node = theory.NewNode(theory.Pos{}, []theory.Branch{{Message: &leave, Next: next}})
			return
		}
		for _, b := range node.Branches {
			queue = append(queue, b.Next)
		}
	}
}

// mayNeverStart reports whether the role's first state can be closed although the
// table has no branch for that. An optional role that begins by receiving is only
// started by a message, so it needs that branch only if a message leads back there.
func (r *role) mayNeverStart() bool {
	first := &r.declared[0]
	leadsToFirst := func(n theory.Node) bool {
		return slices.ContainsFunc(n.Branches, func(b theory.Branch) bool { return b.Next == 0 })
	}
	return r.Optional && first.To == r.Name && !first.Has(theory.KindLost) && !first.Has(theory.KindClosed) && !slices.ContainsFunc(r.declared, leadsToFirst)
}

// peerName returns the name of the role at index. A context may name a peer that
// it does not declare. The table has no name for that one, so this makes one up.
func (r *tableReader) peerName(index int64) string {
	if 0 <= index && int(index) < len(r.roles) {
		return r.roles[index].Name
	}
	name := "nobody"
	for slices.ContainsFunc(r.roles, func(other *role) bool { return other.Name == name }) {
		name += "_"
	}
	return name
}
