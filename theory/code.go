package theory

// The codes of this package's diagnostics.
const (
	// A protocol has no projection.
	CodeCannotMerge     Code = "cannot-merge"     // a role cannot tell what to do after a choice
	CodeUnsupportedForm Code = "unsupported-form" // ip, if and cp do not know a form that the protocol uses
	CodeNeverLost       Code = "never-lost"       // a role waits for nothing but a loss that may not happen

	// A protocol or a context is not safe, or not live.
	CodeMismatch      Code = "mismatch"       // a receiver does not accept a message
	CodeRace          Code = "race"           // two senders can be ready for one receiver
	CodeDeadlock      Code = "deadlock"       // roles wait for one another
	CodeClosingCycle  Code = "closing-cycle"  // optional roles wait for one another to end
	CodeAbandoned     Code = "abandoned"      // a role waits for one that will never talk to it
	CodeStarvation    Code = "starvation"     // a loop can repeat while a role waits
	CodeFamily        Code = "family"         // a family cannot be checked as one role
	CodeFallibleRival Code = "fallible-rival" // a fallible role is one of several senders

	// Synthesis fails.
	CodeNoProtocol Code = "no-protocol" // no protocol was found for a context

	// A comparison fails.
	CodeNotSubtype   Code = "not-subtype"   // a role cannot stand in for what is expected
	CodeRolesDiffer  Code = "roles-differ"  // two declarations disagree about a role
	CodeTracesDiffer Code = "traces-differ" // one context has a run that the other lacks
)

// faultf returns an error with the code at pos, with a formatted message.
func faultf(code Code, pos Pos, format string, args ...any) *Diagnostic {
	d := Errorf(pos, format, args...)
	d.Code = code
	return d
}
