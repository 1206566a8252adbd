// Package randnet has only tests. They run random protocols over TCP, with roles that
// choose at random, and that fail, give up and cut links where the protocol allows.
package randnet
