// Package vet finds misuse of a generated API that the compiler cannot see:
//
//   - a state that is used twice;
//   - a state that is dropped on a path that returns no error;
//   - a forged state that is returned with an error that is or may be nil;
//   - a type switch on the result of Recv that omits a case;
//   - an ignored error from a move.
//
// A state is spent by the one move that it allows, and dropped if it never makes
// one. The analysis is a symbolic execution of each function's SSA form: it
// follows every path, and records what that path knows about states, errors and
// conditions. It does not enter a call, but applies a summary of what the callee
// does with the states that it is given.
//
// A false report is worse than a missed one, so when unsure it is silent. The
// file docs/vet.md says what it cannot see.
package vet

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"maps"
	"slices"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/passes/ctrlflow"
	"golang.org/x/tools/go/ssa"

	"github.com/mpstgen/mpstgen/internal/model/goapi"
)

// Analyzer reports misuse of the APIs that mpstgen generates. The Category of a
// diagnostic is "reused", "dropped", "forged", "omitted" or "ignored".
var Analyzer = &analysis.Analyzer{
	Name: "mpstgen",
	Doc: `report misuse of the APIs that mpstgen generates

It reports a state that is used twice, dropped or forged, a type switch on the
result of Recv that omits a case, and an ignored error from a move.`,
	Requires:  []*analysis.Analyzer{ctrlflow.Analyzer},
	FactTypes: []analysis.Fact{new(summary)},
	Run:       run,
}

// A checker holds what is known about the package under analysis. The walks of all
// its functions share it.
type checker struct {
	*analysis.Pass
	calls     map[token.Pos]*ast.CallExpr // by left parenthesis
	handlers  map[*ssa.Function]handlerKind
	summaries map[*ssa.Function]*summary // nil while the function is being walked
	variables map[ssa.Value]*variable
	assigned  map[*types.Var]bool              // the fields and package variables that can change
	readOnly  map[*ssa.Function]bool           // caches hasReadOnlyBody
	messages  map[types.Type][]*types.TypeName // caches goapi.Messages
	// omitted has, by the position of each case, the labels that its switch was
	// reported to omit.
	omitted  map[token.Pos][]*types.TypeName
	findings map[site]analysis.Diagnostic
}

// run analyses one package. It exports a summary of what each exported function does
// with states, so that the packages that call it can be checked too.
func run(pass *analysis.Pass) (any, error) {
	if !goapi.UsesSession(pass.Pkg) {
		return nil, nil
	}
	c := &checker{
		Pass:      pass,
		calls:     map[token.Pos]*ast.CallExpr{},
		handlers:  map[*ssa.Function]handlerKind{},
		summaries: map[*ssa.Function]*summary{},
		variables: map[ssa.Value]*variable{},
		assigned:  map[*types.Var]bool{},
		readOnly:  map[*ssa.Function]bool{},
		messages:  map[types.Type][]*types.TypeName{},
		omitted:   map[token.Pos][]*types.TypeName{},
		findings:  map[site]analysis.Diagnostic{},
	}
	files := slices.DeleteFunc(slices.Clone(pass.Files), c.isGenerated)
	c.checkSwitches(files)
	pkg := c.buildSSA()
	for _, fn := range goapi.Functions(pkg, pass.Files, pass.TypesInfo) {
		c.findAssignments(fn)
	}
	functions := goapi.Functions(pkg, files, pass.TypesInfo)
	for _, fn := range functions {
		c.findHandlers(fn)
	}
	for _, fn := range functions {
		s := c.summarize(fn)
		if object, ok := fn.Object().(*types.Func); ok && object.Exported() && s.informative() {
			pass.ExportObjectFact(object, s)
		}
	}
	for _, at := range slices.SortedFunc(maps.Keys(c.findings), func(a, b site) int {
		return cmp.Or(cmp.Compare(a.pos, b.pos), cmp.Compare(a.category, b.category))
	}) {
		c.emit(c.findings[at], files)
	}
	return nil, nil
}

// buildSSA builds the package's SSA form, and fills c.calls. It does not use the
// buildssa pass, which would also build every package that has no states.
func (c *checker) buildSSA() *ssa.Package {
	program := ssa.NewProgram(c.Fset, 0)
	program.SetNoReturn(c.ResultOf[ctrlflow.Analyzer].(*ctrlflow.CFGs).NoReturn)
	for _, p := range c.Pkg.Imports() {
		program.CreatePackage(p, nil, nil, true)
	}
	pkg := program.CreatePackage(c.Pkg, c.Files, c.TypesInfo, false)
	pkg.Build()

	for _, f := range c.Files {
		for n := range ast.Preorder(f) {
			if call, ok := n.(*ast.CallExpr); ok {
				c.calls[call.Lparen] = call
			}
		}
	}
	return pkg
}

// holdsState reports whether a value of type t is a state, or is a wrapper of
// exactly one: a received message, the interface of such messages, or a
// session.Step. The analysis treats a wrapper and its state as one object.
func holdsState(t types.Type) bool {
	return goapi.State(t) != nil || goapi.Next(t) != nil || goapi.Chooser(t) != nil || goapi.IsRuntime(t, goapi.StepType)
}

// stateOf returns the state that t is or wraps, or nil if the type alone does not
// say which.
func stateOf(t types.Type) *types.TypeName { return cmp.Or(goapi.State(t), goapi.Next(t)) }

// canMove reports whether the protocol may go on from a value of type t. If not,
// the value is an end, and nothing is lost by dropping it.
func (c *checker) canMove(t types.Type) bool {
	if state := stateOf(t); state != nil {
		return !goapi.IsEnd(c.Fset, state)
	}
	return goapi.Chooser(t) != nil
}

func (c *checker) messagesOf(oneOf types.Type) []*types.TypeName {
	if c.messages[oneOf] == nil {
		c.messages[oneOf] = goapi.Messages(oneOf)
	}
	return c.messages[oneOf]
}
