//go:build unix

package connpool

import (
	"net"
	"syscall"
)

// HasInput reports whether a Read of c is known to return at once. Nothing is due
// on an idle connection that this process dialled, so there it means that the
// server has closed the connection.
func HasInput(c net.Conn) bool {
	socket, ok := Socket(c).(syscall.Conn)
	if !ok {
		return false
	}
	raw, err := socket.SyscallConn()
	if err != nil {
		return false
	}
	var peeked error
	err = raw.Control(func(fd uintptr) {
		// Go's sockets do not block, so this fails with EAGAIN if there is no input.
		_, _, peeked = syscall.Recvfrom(int(fd), make([]byte, 1), syscall.MSG_PEEK)
	})
	return err != nil || peeked != syscall.EAGAIN
}
