package wire

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// maxQuoted bounds the text of an error that may repeat what a peer sent.
const maxQuoted = 512

// Shorten returns an error that wraps err, and whose text is one printable line
// of at most 512 bytes. It is for errors that may repeat what a peer sent, since
// they end up in logs and terminals.
func Shorten(err error) error { return &textError{printable(err.Error(), maxQuoted), err} }

// PrintableReason is [Printable] with room for the whole reason of an ending.
func PrintableReason(s string) string { return printable(s, maxReason) }

// A textError has a text of its own, whatever it wraps.
type textError struct {
	text    string
	wrapped error // may be nil
}

func (e *textError) Error() string { return e.text }
func (e *textError) Unwrap() error { return e.wrapped }

// printable writes each unprintable character of s as its Go escape, and cuts
// the result to limit bytes. Its own results pass through it unchanged, so a
// text that one role hands on to the next is escaped only once.
func printable(s string, limit int) string {
	const ellipsis = "..."
	var b strings.Builder
	fits := 0 // how much of b leaves room for the ellipsis
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		char := s[:size]
		if s = s[size:]; !strconv.IsPrint(r) || r == utf8.RuneError && size == 1 {
			char = strings.Trim(strconv.Quote(char), `"`)
		}
		b.WriteString(char)
		if b.Len() > limit {
			return b.String()[:fits] + ellipsis
		}
		if b.Len() <= limit-len(ellipsis) {
			fits = b.Len()
		}
	}
	return b.String()
}
