package capability

import (
	"io"
	"sync"
	"time"
)

// A History is what one end of a connection keeps from one session to the next.
// It belongs to the session that holds the connection, until Release or Close.
type History struct {
	// Released is when the previous session released the connection. It is zero
	// for a new connection. The transport sets it, and package session sets the rest.
	Released time.Time

	// SharedBuild is the digest of a build that both ends had in an earlier session, and
	// MaxEarly the longest message that may follow a hello with that digest at once.
	SharedBuild string
	MaxEarly    int

	// CloseNotice is what a listener writes when it closes a released connection
	// without passing it to Accept again. It lets a dialler that has just reused
	// the connection know that nothing it sent was acted on.
	CloseNotice []byte
	// Unread holds the first bytes of the next session, if the last one has read them.
	Unread []byte

	// These spare the next session its allocations. The buffers are small and empty.
	ReadBuffer    []byte
	Input, Output [2][]byte
	IdleTimer     *IdleTimer
}

// HistoryOf returns the history of a connection, or nil if its transport does
// not reuse connections.
func HistoryOf(conn io.Closer) *History {
	if c, ok := conn.(interface{ History() *History }); ok {
		return c.History()
	}
	return nil
}

// An IdleTimer is a timer that passes from one owner to the next. Starting a new timer
// may wake a thread, which resetting a recent one does not.
type IdleTimer struct {
	*time.Timer
	mu    sync.Mutex // guards owner
	owner Idler
}

// An Idler owns an IdleTimer. It must tolerate a call that was meant for the previous owner.
type Idler interface{ OnIdle() }

// NewIdleTimer returns a timer that fires after d.
func NewIdleTimer(owner Idler, d time.Duration) *IdleTimer {
	t := &IdleTimer{owner: owner}
	t.Timer = time.AfterFunc(d, func() {
		t.mu.Lock()
		owner := t.owner
		t.mu.Unlock()
		if owner != nil {
			owner.OnIdle()
		}
	})
	return t
}

// SetOwner says whom the timer calls from now on. Nil stands for nobody.
func (t *IdleTimer) SetOwner(owner Idler) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.owner = owner
}
