// Package meter is a protocol whose messages mix Protocol Buffers with plain Go
// values, for testing the codec.
package meter

//go:generate go tool mpstgen meter.mpst
