package connpool

import "io"

// An accepted is the end of a connection that this process accepted. One session at
// a time holds it, from Accept or AwaitReuse until Release or Close.
type accepted struct {
	*connection
	acceptor  *Acceptor
	firstRead []byte // the buffer for a read while the connection is idle
	unread    []byte // what that read brought, and the session has not had yet

	claimed bool // the session's server will call AwaitReuse
	kept    bool // it has released a claimed connection, and the acceptor has kept that
}

// Read returns first what arrived while the connection was idle.
func (c *accepted) Read(p []byte) (int, error) {
	if len(c.unread) == 0 {
		return c.Stream.Read(p)
	}
	n := copy(p, c.unread)
	if c.unread = c.unread[n:]; len(c.unread) == 0 {
		c.unread = nil
	}
	return n, nil
}

// Release returns the connection to its acceptor.
func (c *accepted) Release() { c.acceptor.keep(c) }

// Claim implements [capability.Claimable].
func (c *accepted) Claim(listener io.Closer) bool {
	c.claimed = listener == c.acceptor.listener
	return c.claimed
}

// AwaitReuse implements [capability.Claimable].
func (c *accepted) AwaitReuse(complete func(first []byte) bool) bool {
	kept := c.kept
	c.claimed, c.kept = false, false
	if !kept || !c.acceptor.awaitReuse(c) {
		return false
	}
	if !complete(c.unread) {
		c.acceptor.offer(c)
		return false
	}
	return true
}

// KeepListening implements [capability.KeepListening].
func (c *accepted) KeepListening(onClose func()) (release func(), ok bool) {
	return c.acceptor.KeepListening(onClose)
}
