package vet

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// A messageUses is every use of one received message in one function. Its cases
// may be spread over several switches and assertions.
type messageUses struct {
	oneOf    types.Type
	switches []*ast.TypeSwitchStmt
	cases    []types.Type // of the switches, and of type assertions
	handedOn bool         // other code may handle the remaining labels
	param    bool         // the caller may have handled them
}

// checkSwitches reports the type switches that omit a label. A default clause
// does not count, because it cannot reach the next state.
func (c *checker) checkSwitches(files []*ast.File) {
	groups := c.findMessageUses(files)
	// If one function handles some cases and hands the rest on, a helper that is
	// given such a message need not handle them all.
	shared := map[types.Type]bool{}
	for _, d := range groups {
		shared[d.oneOf] = shared[d.oneOf] || d.handedOn && d.cases != nil
	}
	for _, d := range groups {
		if d.switches == nil || d.handedOn || d.param && (shared[d.oneOf] || !slices.ContainsFunc(d.switches, c.continuesProtocol)) {
			continue
		}
		var missing []*types.TypeName
		var labels, names []string
		state := goapi.Chooser(d.oneOf).Name()
		for _, m := range c.messagesOf(d.oneOf) {
			if !slices.ContainsFunc(d.cases, func(t types.Type) bool { return types.AssignableTo(m.Type(), t) }) {
				missing, labels, names = append(missing, m), append(labels, goapi.CaseWord(state, m.Name())), append(names, m.Name())
			}
		}
		if missing == nil {
			continue
		}
		last := d.switches[len(d.switches)-1]
		c.report(last.Pos(), "omitted", "type switch on "+state+".Recv omits "+strings.Join(labels, ", ")+": add a case for "+strings.Join(names, ", "))
		for _, clause := range last.Body.List {
			c.omitted[clause.Pos()] = missing
		}
	}
}

// continuesProtocol reports whether a switch goes on with the protocol, as opposed
// to only inspecting the message.
func (c *checker) continuesProtocol(s *ast.TypeSwitchStmt) bool {
	for n := range ast.Preorder(s.Body) {
		switch n := n.(type) {
		case *ast.SelectorExpr:
			if n.Sel.Name == goapi.NextField {
				return true
			}
		case *ast.CallExpr:
			if !c.onlyInspects(n) && !c.TypesInfo.Types[n.Fun].IsType() {
				return true
			}
		}
	}
	return false
}

// findMessageUses groups the uses of each variable that holds a message, from
// one assignment to the next in the source.
func (c *checker) findMessageUses(files []*ast.File) []*messageUses {
	var list []*messageUses
	current := map[types.Object]*messageUses{}
	for at := range inspector.New(files).Root().Preorder((*ast.Ident)(nil), (*ast.CallExpr)(nil)) {
		expr := at.Node().(ast.Expr)
		t := types.Unalias(c.TypesInfo.TypeOf(expr))
		if t == nil || goapi.Chooser(t) == nil || c.TypesInfo.Types[expr].IsType() {
			continue
		}
		var v *types.Var
		if id, ok := expr.(*ast.Ident); ok {
			if v, ok = c.TypesInfo.ObjectOf(id).(*types.Var); !ok || v.IsField() {
				continue
			}
		}
		kind, _ := at.ParentEdge()
		assigned := kind == edge.AssignStmt_Lhs || kind == edge.ValueSpec_Names || kind == edge.Field_Names
		d := current[v]
		if d == nil || v == nil || assigned {
			d = &messageUses{oneOf: t, param: kind == edge.Field_Names}
			list, current[v] = append(list, d), d
		}
		if assigned {
			continue
		}
		for _, clause := range c.addUse(d, at) {
			current[c.TypesInfo.Implicits[clause]] = d
		}
	}
	return list
}

// addUse records a use of the message. For a switch it returns the clauses,
// whose variables may stand for the message too.
func (c *checker) addUse(d *messageUses, at inspector.Cursor) []ast.Stmt {
	switch parent := at.Parent().Node().(type) {
	case *ast.ParenExpr:
		return c.addUse(d, at.Parent())
	case *ast.BinaryExpr:
	case *ast.TypeAssertExpr:
		if parent.Type != nil {
			d.cases = append(d.cases, c.TypesInfo.TypeOf(parent.Type))
			break
		}
		for outer := range at.Enclosing((*ast.TypeSwitchStmt)(nil)) {
			s := outer.Node().(*ast.TypeSwitchStmt)
			d.switches = append(d.switches, s)
			for _, clause := range s.Body.List {
				for _, t := range clause.(*ast.CaseClause).List {
					d.cases = append(d.cases, c.TypesInfo.TypeOf(t))
				}
			}
			return s.Body.List
		}
	case *ast.CallExpr:
		d.handedOn = d.handedOn || !c.onlyInspects(parent)
	case *ast.AssignStmt:
		d.handedOn = d.handedOn || parent.Tok == token.DEFINE || types.ExprString(parent.Lhs[0]) != "_"
	default:
		d.handedOn = true
	}
	return nil
}

// onlyInspects reports whether a call is unlikely to take the state out of a
// message: it has no parameter for one, or returns only text.
func (c *checker) onlyInspects(call *ast.CallExpr) bool {
	signature, ok := c.TypesInfo.TypeOf(call.Fun).Underlying().(*types.Signature)
	if !ok {
		return false
	}
	if results := signature.Results(); results.Len() == 1 && results.At(0).Type() == types.Typ[types.String] {
		return true
	}
	return !anyVar(signature.Params(), holdsState)
}

// anyVar reports whether the type of any of the variables passes the test.
func anyVar(vars *types.Tuple, test func(types.Type) bool) bool {
	for v := range vars.Variables() {
		if test(v.Type()) {
			return true
		}
	}
	return false
}
