// Package crashtest has only tests. They run a role in a process of its own, and kill
// it, freeze it or cut one of its links.
package crashtest
