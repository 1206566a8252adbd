// Package crashtest has only tests. They run each role in a process of its own,
// and kill or freeze it.
package crashtest
