package cborenc

// This file reads and writes the heads of CBOR items. Each function named cutX
// reads an X from the start of its data, and also returns the data that follows.

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

// A major is the major type of an item (RFC 8949, section 3.1), as the top three
// bits of the item's first byte.
type major byte

const (
	unsigned major = iota << 5
	negative
	byteString
	textString
	array
	mapItem
	tag
	simple
)

// The first bytes of the items of major type 7.
const (
	falseItem   = 0xf4
	trueItem    = 0xf5
	nullItem    = 0xf6
	float16Head = 0xf9
	float32Head = 0xfa
	float64Head = 0xfb
)

func (m major) String() string {
	return [...]string{
		"an unsigned integer", "a negative integer", "a byte string", "a text string",
		"an array", "a map", "a tag", "a float or a simple value",
	}[m>>5]
}

func majorOf(first byte) major { return major(first &^ 31) }

var errShort = errors.New("the data is cut short")

// appendHead appends the head of an item: its major type and its argument n, which
// is a value or a length, in the shortest form.
func appendHead(buf []byte, m major, n uint64) []byte {
	switch {
	case n < 24:
		return append(buf, byte(m)|byte(n))
	case n <= math.MaxUint8:
		return append(buf, byte(m)|24, byte(n))
	case n <= math.MaxUint16:
		return binary.BigEndian.AppendUint16(append(buf, byte(m)|25), uint16(n))
	case n <= math.MaxUint32:
		return binary.BigEndian.AppendUint32(append(buf, byte(m)|26), uint32(n))
	}
	return binary.BigEndian.AppendUint64(append(buf, byte(m)|27), n)
}

func appendInt(buf []byte, n int64) []byte {
	if n < 0 {
		return appendHead(buf, negative, uint64(^n))
	}
	return appendHead(buf, unsigned, uint64(n))
}

func appendString[S string | []byte](buf []byte, m major, s S) []byte {
	return append(appendHead(buf, m, uint64(len(s))), s...)
}

// startsWith reports whether the first item of data has the major type.
func startsWith(data []byte, m major) bool { return len(data) > 0 && majorOf(data[0]) == m }

// cutHead returns the argument of the first item, which must have the major type.
func cutHead(data []byte, want major) (n uint64, rest []byte, err error) {
	if len(data) == 0 {
		return 0, nil, errShort
	}
	if got := majorOf(data[0]); got != want {
		return 0, nil, fmt.Errorf("found %v, and want %v", got, want)
	}
	info := data[0] & 31
	if info < 24 {
		return uint64(info), data[1:], nil
	}
	if info > 27 {
		return 0, nil, errors.New("found an indefinite or a reserved length")
	}
	end := 1 + 1<<(info-24)
	if len(data) < end {
		return 0, nil, errShort
	}
	for _, b := range data[1:end] {
		n = n<<8 | uint64(b)
	}
	return n, data[end:], nil
}

// cutCount is cutHead for the number of elements that follow. Each takes at least
// one byte and at least minSize, so a number that the data cannot hold is refused
// before anything is allocated for it.
func cutCount(data []byte, want major, minSize int) (int, []byte, error) {
	n, rest, err := cutHead(data, want)
	if n > uint64(len(rest)/max(1, minSize)) {
		return 0, nil, errShort
	}
	return int(n), rest, err
}

// cutExactly is cutCount for a number that the Go type fixes.
func cutExactly(data []byte, m major, want int) ([]byte, error) {
	n, rest, err := cutCount(data, m, 1)
	if err == nil && n != want {
		err = fmt.Errorf("found %v of length %d, and want %d", m, n, want)
	}
	return rest, err
}

// cutString returns the contents of a byte or text string, as a part of data.
func cutString(data []byte, want major) (s, rest []byte, err error) {
	n, rest, err := cutCount(data, want, 1)
	return rest[:n:n], rest[n:], err
}

func cutBytes(data []byte) (s, rest []byte, err error) { return cutString(data, byteString) }

func cutInt(data []byte) (int64, []byte, error) {
	m := unsigned
	if startsWith(data, negative) {
		m = negative
	}
	n, rest, err := cutHead(data, m)
	if n > math.MaxInt64 {
		return 0, nil, errors.New("the integer overflows int64")
	}
	if m == negative {
		n = ^n
	}
	return int64(n), rest, err
}
