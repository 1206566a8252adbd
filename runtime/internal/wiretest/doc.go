// Package wiretest has only tests. They play one end of a connection byte by
// byte, as a peer in another language would.
package wiretest
