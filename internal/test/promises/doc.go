// Package promises tests what users may rely on from one release to the next:
// what their programs link, and that their files and programs keep working.
//
// Each folder in testdata holds a program as a release left it, with its
// generated code. Never edit one: add another when the generated code changes.
package promises
