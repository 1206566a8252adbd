// Package bench measures mpstgen beside its peers. It is a module of its own,
// so that users of mpstgen never download gRPC.
package bench
