package vet

import (
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// errorResult returns the object for the error that a call returns. If the call
// has made a move and nothing uses the error, it deals with that.
func (w *walker) errorResult(instr ssa.CallInstruction, p *path, out callEffect) ref {
	call := instr.Common()
	err := object{notNil: returnsNonNilError(instr, p), fromOtherCall: !out.moved}
	users := usersOfResult(instr.Value(), call.Signature().Results().Len()-1)
	switch {
	case out.moved && len(users) == 0:
		w.ignoreError(instr, p)
	case out.succeeds:
		_, stored := users[0].(*ssa.Store)
		err.untested, err.unread = call, stored && len(users) == 1
	case err.notNil:
		p.sawError = true
	case !p.sawError && usuallySucceeds(call):
		err.mayBeNil = call
	}
	return p.add(err)
}

// ignoreError handles a move whose error is thrown away. That is no fault in a
// last, best-effort message before the function fails, so if the move may be one,
// the report waits until the path returns with no error or repeats the move.
func (w *walker) ignoreError(instr ssa.CallInstruction, p *path) {
	move := instr.Value()
	note := slot{kind: ignoredError, value: move}
	if move == nil || !resultsUnused(move) || p.slots[note] != 0 && !p.sawError {
		w.reportIgnored(instr.Common())
		return
	}
	p.slots[note] = p.add(object{})
}

// resultsUnused reports whether the results of a call are thrown away or returned,
// or only lead to more calls of which that is true.
func resultsUnused(v ssa.Value) bool {
	return !slices.ContainsFunc(*v.Referrers(), func(user ssa.Instruction) bool {
		switch user := user.(type) {
		case *ssa.Extract:
			return !resultsUnused(user)
		case *ssa.Call:
			return !resultsUnused(user)
		case *ssa.Return:
			return false
		}
		return true
	})
}

// reportIgnoredErrors reports the moves that ignoreError has put off.
func (w *walker) reportIgnoredErrors(p *path) {
	for s := range p.slots {
		if s.kind == ignoredError {
			w.reportIgnored(s.value.(*ssa.Call).Common())
		}
	}
}

// returnsNonNilError reports whether a call is sure to return an error: it makes
// one, wraps one, or asks a context why it has ended a select.
func returnsNonNilError(instr ssa.CallInstruction, p *path) bool {
	call := instr.Common()
	callee := calleeObject(call)
	return isNamed(callee, "context", "Err", "Cause") && instr.Block().Comment == "select.body" ||
		isNamed(callee, "errors", "New") || isNamed(callee, "fmt", "Errorf") ||
		slices.ContainsFunc(call.Args, func(arg ssa.Value) bool { return isError(arg.Type()) && p.at(p.of(arg)).notNil })
}

// ioPackages are the standard packages, with those below them, whose functions
// return an error only to say that their work failed.
var ioPackages = []string{"archive", "bufio", "compress", "database", "encoding", "html", "io", "net", "os", "text"}

// usuallySucceeds reports whether a call's only result is an error that is nil
// when all is well, as that of Scanner.Err or File.Close is. Of any other function
// the analysis cannot tell whether it is called just to make an error.
func usuallySucceeds(call *ssa.CallCommon) bool {
	callee := calleeObject(call)
	if callee == nil || callee.Pkg() == nil || call.Signature().Results().Len() != 1 {
		return false
	}
	root, _, _ := strings.Cut(callee.Pkg().Path(), "/")
	name := callee.Name()
	return slices.Contains(ioPackages, root) && !anyVar(call.Signature().Params(), isError) && name != "Unwrap" && !strings.Contains(name, "Serve")
}

var errorType = types.Universe.Lookup("error").Type()

func isError(t types.Type) bool { return t != nil && types.Identical(t, errorType) }
