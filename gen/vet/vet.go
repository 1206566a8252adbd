// Package vet finds misuse of a generated API that the compiler cannot see:
//
//   - a state that is used twice;
//   - a state that is dropped on a path that returns no error;
//   - a forged state that is returned with a nil error;
//   - a type switch on the result of Recv that omits a label;
//   - an ignored error from a move.
//
// It walks the paths of each function, and knows another function by a summary
// of what it does with the states that it is given. When unsure it is silent.
// The file docs/vet.md says what it cannot see.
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
result of Recv that omits a label, and an ignored error from a move.`,
	Requires:  []*analysis.Analyzer{ctrlflow.Analyzer},
	FactTypes: []analysis.Fact{new(summary)},
	Run:       run,
}

// A checker holds what is known of one package.
type checker struct {
	*analysis.Pass
	calls     map[token.Pos]*ast.CallExpr // by left parenthesis
	handlers  map[*ssa.Function]handlerKind
	summaries map[*ssa.Function]*summary // nil while the function is being walked
	variables map[ssa.Value]*variable
	messages  map[types.Type][]*types.TypeName
	// omitted has, by the position of each case, the labels that its switch was
	// reported to omit.
	omitted  map[token.Pos][]*types.TypeName
	findings map[site]analysis.Diagnostic
}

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
		messages:  map[types.Type][]*types.TypeName{},
		omitted:   map[token.Pos][]*types.TypeName{},
		findings:  map[site]analysis.Diagnostic{},
	}
	files := slices.DeleteFunc(slices.Clone(pass.Files), ast.IsGenerated)
	c.checkSwitches(files)
	functions := c.functions(files)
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
		if slices.ContainsFunc(files, func(f *ast.File) bool { return f.FileStart <= at.pos && at.pos <= f.FileEnd }) {
			pass.Report(c.findings[at])
		}
	}
	return nil, nil
}

// functions returns the functions of the files, literals included. It does not
// use the buildssa pass, which would also build every package with no states.
func (c *checker) functions(files []*ast.File) []*ssa.Function {
	program := ssa.NewProgram(c.Fset, 0)
	program.SetNoReturn(c.ResultOf[ctrlflow.Analyzer].(*ctrlflow.CFGs).NoReturn)
	for _, p := range c.Pkg.Imports() {
		program.CreatePackage(p, nil, nil, true)
	}
	pkg := program.CreatePackage(c.Pkg, c.Files, c.TypesInfo, false)
	pkg.Build()

	for _, f := range files {
		for n := range ast.Preorder(f) {
			if call, ok := n.(*ast.CallExpr); ok {
				c.calls[call.Lparen] = call
			}
		}
	}
	return goapi.Functions(pkg, files, c.TypesInfo)
}

var errorType = types.Universe.Lookup("error").Type()

func isError(t types.Type) bool { return types.Identical(t, errorType) }

// carries reports whether a value of type t is one state, or holds just one.
func carries(t types.Type) bool {
	return goapi.State(t) != nil || goapi.Next(t) != nil || goapi.Chooser(t) != nil || goapi.IsRuntime(t, "Step")
}

// stateOf returns the state that t is or carries, or nil if that can vary.
func stateOf(t types.Type) *types.TypeName { return cmp.Or(goapi.State(t), goapi.Next(t)) }

// mustMove reports whether the protocol may go on from a value of type t.
func (c *checker) mustMove(t types.Type) bool {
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
