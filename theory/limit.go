package theory

import "context"

// A Limit is the most states that one search may hold. Zero means DefaultLimit.
//
// A large state counts as several: once more for every 256 bytes that it or its
// edges take. So a limit bounds memory however many roles or labels there are.
type Limit int

// DefaultLimit admits the paper's hardest families far beyond its own sizes: a
// binary counter of 16 bits has 1.2 million states. A search that reaches it
// holds about 100 bytes for each small state, and half a gigabyte in all if the
// states have hundreds of roles or more.
const DefaultLimit Limit = 2_000_000

const (
	// stateWords is 256 bytes in words, and edgeWords the size of a Branch.
	stateWords, edgeWords = 64, 4
	// maxLimit keeps the numbers of states and of edges within an int32.
	maxLimit Limit = 1 << 27
)

// A LimitError reports that a search was given up. It is not a verdict: the
// input may or may not have the property in question.
type LimitError struct {
	Pos   Pos    // the declaration
	Task  string // what was being done, such as "checking Pool"
	Limit Limit
}

// Error returns the position, the task and the limit.
func (e *LimitError) Error() string {
	return Errorf(e.Pos, "%s needs more than %d states", e.Task, e.Limit).Error()
}

// A Checker runs the searches of this package within a limit, and lets another
// goroutine cancel them. The zero Checker has the default limit, and is never
// cancelled.
type Checker struct {
	Limit Limit
	// Done, if not nil, cancels a search by being closed, as the Done channel of a
	// [context.Context] is. The search then soon returns [context.Canceled].
	Done <-chan struct{}
}

// A budget is what remains of the limit of one search.
type budget struct {
	left    int
	ifSpent LimitError
	done    <-chan struct{}
}

// budget returns the whole limit of k for a task on the declaration at pos.
func (k Checker) budget(pos Pos, task string) *budget {
	limit := k.Limit
	if limit <= 0 {
		limit = DefaultLimit
	}
	limit = min(limit, maxLimit)
	return &budget{left: int(limit), ifSpent: LimitError{Pos: pos, Task: task, Limit: limit}, done: k.Done}
}

// payState takes the cost of a state of that many words from b.
func (b *budget) payState(words int) { b.left -= 1 + words/stateWords }

// payEdges takes the cost of the n edges of a state from b.
func (b *budget) payEdges(n int) { b.left -= n * edgeWords / stateWords }

// err returns why the search must stop, or nil if it may go on.
func (b *budget) err() error {
	if b.left < 0 {
		return &b.ifSpent
	}
	if b.done != nil && isClosed(b.done) {
		return context.Canceled
	}
	return nil
}

func isClosed(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	default:
		return false
	}
}
