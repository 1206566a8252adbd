//go:build !unix

package connpool

import "net"

// HasInput reports whether a Read of c is known to return at once, which on this
// system it never is.
func HasInput(c net.Conn) bool { return false }
