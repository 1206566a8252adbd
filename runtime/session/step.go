package session

// A Step tells a generated Loop function whether to go round again, from the
// state S, or to return an R. A handler returns one when its branch may do
// either. Make it with [Continue] or [Break].
type Step[S, R any] struct {
	state  S
	result R
	done   bool
}

// Continue goes round the loop again from state. Only the loop's result type
// must be named, as in session.Continue[ServerEnd](next).
func Continue[R, S any](state S) Step[S, R] { return Step[S, R]{state: state} }

// Break leaves the loop with result. Only the loop's state type must be named,
// as in session.Break[ServerLoop](end).
func Break[S, R any](result R) Step[S, R] { return Step[S, R]{result: result, done: true} }

// Unpack returns what s holds. It is for generated code.
func (s Step[S, R]) Unpack() (state S, result R, done bool) { return s.state, s.result, s.done }
