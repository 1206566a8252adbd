//go:build unix

package connpool

import (
	"net"
	"syscall"
)

// inputProbe returns a function that reports whether a Read of c is known to return at
// once. Its calls must not overlap.
func inputProbe(c net.Conn) (hasInput func() bool) {
	socket, ok := Socket(c).(syscall.Conn)
	if !ok {
		return unknownInput
	}
	raw, err := socket.SyscallConn()
	if err != nil {
		return unknownInput
	}
	var peeked error
	buf := make([]byte, 1)
	// Go's sockets do not block, so this fails with EAGAIN if there is no input.
	peek := func(fd uintptr) { _, _, peeked = syscall.Recvfrom(int(fd), buf, syscall.MSG_PEEK) }
	return func() bool { return raw.Control(peek) != nil || peeked != syscall.EAGAIN }
}
