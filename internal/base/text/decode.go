// Package text holds what the readers of all protocol languages share:
// decoding, limits, words, spelling suggestions, and telling the languages apart.
package text

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

const (
	// MaxSize is the most bytes in a file. It leaves room to read back a
	// printed type of half a million states.
	MaxSize = 128 << 20
	// MaxNesting is the most choices, blocks or brackets inside one another.
	// It bounds the parsers' stacks. A sequence does not nest.
	MaxNesting = 1000
	// MaxErrors is the most errors that are reported for one file.
	MaxErrors = 20
)

// ErrTooLarge reports a file of more than MaxSize bytes.
var ErrTooLarge = fmt.Errorf("the file is larger than the limit of %d MiB", MaxSize>>20)

// Decode returns a file's text with "\n" at the ends of lines and no byte-order
// mark. It reads UTF-8 and UTF-16. Bytes that are not UTF-8 stay as they are:
// a scanner passes a comment to Comment, and refuses them elsewhere.
func Decode(src []byte) (string, error) {
	if len(src) > MaxSize {
		return "", ErrTooLarge
	}
	if bytes.HasPrefix(src, []byte("\xff\xfe\x00\x00")) || bytes.HasPrefix(src, []byte("\x00\x00\xfe\xff")) {
		return "", errors.New("the file is in UTF-32: save it as UTF-8")
	}
	s := string(src)
	if order := utf16Order(src); order != nil {
		if len(src)%2 != 0 {
			return "", errors.New("the file looks like UTF-16 but has an odd number of bytes: save it as UTF-8")
		}
		units := make([]uint16, len(src)/2)
		for i := range units {
			units[i] = order.Uint16(src[2*i:])
		}
		s = string(utf16.Decode(units))
	}
	if strings.Contains(s, "\x00") {
		return "", errors.New("the file holds a NUL byte, so it is not UTF-8 or UTF-16 text")
	}
	s = strings.TrimLeft(s, "\ufeff")
	s = strings.TrimSuffix(s, "\x1a") // DOS's end-of-file mark
	return strings.ReplaceAll(strings.ReplaceAll(s, "\r\n", "\n"), "\r", "\n"), nil
}

// utf16Order returns the byte order of src if it is UTF-16, and otherwise nil. With
// no byte-order mark it looks at where the zero bytes of the first characters fall,
// as protocols are mostly ASCII.
func utf16Order(src []byte) binary.ByteOrder {
	var zeros [2]int
	for i, b := range src[:min(len(src), 256)] {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case bytes.HasPrefix(src, []byte("\xff\xfe")):
		return binary.LittleEndian
	case bytes.HasPrefix(src, []byte("\xfe\xff")):
		return binary.BigEndian
	case max(zeros[0], zeros[1]) < max(2, min(len(src), 256)/8):
		return nil
	case zeros[1] > 4*zeros[0]:
		return binary.LittleEndian
	case zeros[0] > 4*zeros[1]:
		return binary.BigEndian
	}
	return nil
}

// Comment returns s in UTF-8, reading any other byte as Latin-1.
func Comment(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	var b strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError && size == 1 {
			r = rune(s[0])
		}
		b.WriteRune(r)
		s = s[size:]
	}
	return b.String()
}
