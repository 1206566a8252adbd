// Package goapi is the contract between the generator, which writes a typed API,
// and vet and infer, which recognise one in type-checked Go code. All three take
// the names from here. Users keep generated files from earlier releases, so the
// contract may grow, but nothing in it may change.
//
// # States
//
// A state S is a struct with one field, whose name is [TokenField] of S:
//
//	type S struct{ atS session.Token }
//
// Its moves are declared in the same file: its methods, and the functions that
// take it as their first parameter. A state with no moves is an end. A move uses
// up its state. The method [UntilMethod] is the exception: it returns the same
// state with a time limit, and only one of the two may then make a move.
//
// # Cases
//
// If a state S waits for one of several things, each of them is a case: a struct
// whose name begins with S, whose last field is [NextField], and which has the
// method [Marker] of S. The interface [OneOf] of S has only that method.
//
//	type SAdd struct{ X, Y int; Next T }
//	func (SAdd) isS() {}
//	type OneOfS interface{ isS() }
//
// A case is a message, the loss of the peer ([LostCase]), or the end of all the
// peers ([ClosedCase]). The method Recv and the functions [Match] and [Loop] of
// S all wait and then branch in this way:
//
//	offer, err := session.Wait(s.atS)
//	switch offer.Branch {
//	case 0:
//		// a call, perhaps through a method of the case, that completes the move
//	default:
//		// likewise, for the last case
//	}
//
// Each number is a constant index into the branches of S in the file's table, a
// [ProtocolType]. Every move ends in a call that [CallKindOf] knows.
//
// # Each
//
// The method [EachMethod] of a state S takes a function, and calls it once for
// each member of a family, concurrently. That function is like a role's: it is
// given the state [EachStart] of S, and must return [EachEnd] of S.
package goapi

import (
	"go/types"
	"strconv"
	"strings"
)

// SessionPath is the import path of the runtime that generated code calls.
const SessionPath = "github.com/mpstgen/mpstgen/runtime/session"

// The runtime's types by which generated code is recognised.
const (
	TokenType    = "Token"    // the one field of a state
	OfferType    = "Offer"    // what a state has waited for, before it is taken
	StepType     = "Step"     // what a Loop handler returns if it may go on or stop
	ProtocolType = "Protocol" // the table of every role's states
)

// The fields and methods whose names are the same in every API.
const (
	NextField   = "Next"   // of a case: the state that follows
	ErrField    = "Err"    // of the case for a lost peer: the cause
	BranchField = "Branch" // of an offer: the index that generated code switches on
	UntilMethod = "Until"  // of a state that may give up on its peer
	EachMethod  = "Each"   // of a state that runs a block with each member of a family
)

// What follows the state's name in the cases that are not messages.
const (
	LostCase   = "Lost"
	ClosedCase = "Closed"
)

// What follows a role's name in its first and its last state.
const (
	StartWord = "Start"
	EndWord   = "End"
)

// RunFunc is the runtime's function to which Run<Protocol> passes the table and
// the functions of all the roles.
const RunFunc = "Run"

const (
	markerPrefix = "is"
	oneOfPrefix  = "OneOf"
)

// TokenField names the field of a state. It differs for each state, so that Go
// does not let one state be converted to another.
func TokenField(state string) string { return "at" + state }

// Marker names the method that makes a struct a case of the state.
func Marker(state string) string { return markerPrefix + state }

// OneOf names the interface that the cases of the state implement.
func OneOf(state string) string { return oneOfPrefix + state }

// Match names the function that waits in the state and calls one handler.
func Match(state string) string { return "Match" + state }

// Loop names the function that repeats Match while the role returns to the state.
func Loop(state string) string { return "Loop" + state }

// Case names the struct for one case of the state. The word is a label in Go's
// style, [LostCase] or [ClosedCase].
func Case(state, word string) string { return state + word }

// CaseWord returns the word that [Case] made the name from.
func CaseWord(state, name string) string { return strings.TrimPrefix(name, state) }

// EachStart names the first state of the block that the state's Each runs.
func EachStart(state string) string { return state + EachMethod }

// EachEnd names the last state of the block that the state's Each runs.
func EachEnd(state string) string { return EachStart(state) + EndWord }

// UnnamedField returns what the table and the parameters call a field that has no
// name in the protocol, given its index and the number of fields in its message.
func UnnamedField(index, count int) string {
	if count == 1 {
		return "value"
	}
	return "value" + strconv.Itoa(index+1)
}

// A CallKind says what a function of the runtime does with a state, an offer or
// a step. That is its receiver or its first argument, unless the kind names another.
type CallKind int

// The kinds of call.
const (
	// OtherCall is any function that has no part in a move.
	OtherCall CallKind = iota
	// SendCall takes the branch whose index is its second argument, a constant.
	// Its third argument gives the payload.
	SendCall
	// RecvCall waits for the only branch of the state, and takes it.
	RecvCall
	// WaitCall turns the state into an offer, and takes no branch yet.
	WaitCall
	// TakeCall takes the branch that the offer holds: a message, a loss or a
	// closing.
	TakeCall
	// StepCall puts a state or a result into a step, or takes it out.
	StepCall
	// UntilCall returns the state that is its second argument, and takes no branch.
	UntilCall
	// EachCall takes the only branch of the state, after it has called its last
	// argument for each member. Its second argument makes the block's first state.
	EachCall
)

// The runtime's functions that generated code makes moves with.
const (
	SendFunc       = "Send"
	SendEachFunc   = "SendEach"
	RecvFunc       = "Recv"
	RecvEachFunc   = "RecvEach"
	WaitFunc       = "Wait"
	TakeFunc       = "Take"
	TakeEachFunc   = "TakeEach"
	TakeLostFunc   = "TakeLost"
	TakeClosedFunc = "TakeClosed"
	UntilFunc      = "Until"
	EachFunc       = "Each"
	UnpackMethod   = "Unpack"
)

var callKinds = map[string]CallKind{
	SendFunc: SendCall, SendEachFunc: SendCall,
	RecvFunc: RecvCall, RecvEachFunc: RecvCall,
	WaitFunc: WaitCall,
	TakeFunc: TakeCall, TakeEachFunc: TakeCall, TakeLostFunc: TakeCall, TakeClosedFunc: TakeCall,
	UntilFunc:  UntilCall,
	EachFunc:   EachCall,
	"Continue": StepCall, "Break": StepCall, UnpackMethod: StepCall,
}

// CallKindOf returns what a call of fn does. It is OtherCall if fn is nil, or is
// not in the runtime.
func CallKindOf(fn *types.Func) CallKind {
	if fn == nil || fn.Pkg() == nil || fn.Pkg().Path() != SessionPath {
		return OtherCall
	}
	return callKinds[fn.Name()]
}
