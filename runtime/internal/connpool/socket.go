package connpool

import (
	"crypto/tls"
	"net"
)

// Socket returns the connection under c's TLS, or c if it has none.
//
// To close a connection without waiting, close its socket. The closing message of
// TLS can block for seconds on a frozen peer, and a session does not need it: it
// has a last frame of its own, so a stream that was cut short is still noticed.
func Socket(c net.Conn) net.Conn {
	if secure, ok := c.(*tls.Conn); ok {
		return secure.NetConn()
	}
	return c
}

// unknownInput is the result of inputProbe where there is no socket to look at.
func unknownInput() bool { return false }
