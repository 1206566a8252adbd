//go:build !unix

package connpool

import "net"

// inputProbe returns a function that reports whether a Read of c is known to return at
// once, which on this system it never is.
func inputProbe(c net.Conn) (hasInput func() bool) { return unknownInput }
