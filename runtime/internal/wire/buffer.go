package wire

import (
	"math/bits"
	"slices"
	"sync"
)

// A session keeps only small buffers between messages. It borrows larger ones
// from pools that the whole process shares, and that the garbage collector
// empties, so an idle session does not hold on to what it once needed.
const (
	maxKept     = 4 << 10
	maxPoolBits = 24 // a buffer of more than 16 MiB is left to the garbage collector
)

// pools[i] holds pointers to buffers whose capacity is at least 1<<i.
var pools [maxPoolBits + 1]sync.Pool

// Grow returns buf with room for n more bytes. If it has to move the contents,
// it recycles buf, which must not be used again.
func Grow(buf []byte, n int) []byte {
	if n <= cap(buf)-len(buf) {
		return buf
	}
	return reallocate(buf, n)
}

// reallocate is kept apart so that Grow is inlined.
func reallocate(buf []byte, n int) []byte {
	size := len(buf) + n
	if size <= maxKept {
		return slices.Grow(buf, n)
	}
	var larger []byte
	if class := bits.Len(uint(size - 1)); class > maxPoolBits {
		larger = make([]byte, 0, size)
	} else if pooled, ok := pools[class].Get().(*[]byte); ok {
		larger = *pooled
	} else {
		larger = make([]byte, 0, 1<<class)
	}
	larger = append(larger, buf...)
	Recycle(buf)
	return larger
}

// Recycle takes a buffer whose contents are no longer needed. It returns a small
// one emptied, for its owner to keep, and nil in place of a large one.
func Recycle(buf []byte) []byte {
	if cap(buf) <= maxKept {
		return buf[:0]
	}
	if cap(buf) <= 1<<maxPoolBits {
		pools[bits.Len(uint(cap(buf)))-1].Put(new(buf[:0]))
	}
	return nil
}
