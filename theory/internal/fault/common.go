package fault

import (
	"unicode/utf8"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
)

// This file has the errors that several languages share, so that they have the
// same words in all.

// Relate adds a related position to d, and returns d. It is for a message that
// already gives that position in its text.
func Relate(d *theory.Diagnostic, pos theory.Pos, message string) *theory.Diagnostic {
	d.Related = append(d.Related, theory.Related{Pos: pos, Message: message})
	return d
}

// NotUTF8 returns the error for a byte that is not part of a UTF-8 character.
func NotUTF8(pos theory.Pos, b byte) *theory.Diagnostic {
	d := New(Encoding, pos, "byte 0x%X is not UTF-8", b)
	d.Hint = "save the file as UTF-8"
	return d
}

// TooDeep returns the error for brackets that nest past [text.MaxNesting].
func TooDeep(pos theory.Pos) *theory.Diagnostic {
	return New(Limit, pos, "nesting is deeper than the limit of %d", text.MaxNesting)
}

// Undecodable records an error of [text.Decode], and stops the list.
func (l *List) Undecodable(filename string, err error) {
	code := Encoding
	if err == text.ErrTooLarge {
		code = Limit
	}
	l.Fatalf(code, theory.Pos{File: filename, Line: 1, Column: 1}, "%v", err)
}

// DeclaredTwice records that what, such as "protocol P", was declared before.
func (l *List) DeclaredTwice(pos theory.Pos, what string, first theory.Pos) {
	Relate(l.Errorf(Duplicate, pos, "%s is declared twice, first on line %d", what, first.Line), first, "the first declaration")
}

// SelfMessage records that the sender of a message is also its receiver.
func (l *List) SelfMessage(pos theory.Pos, role string) {
	l.Errorf(SelfMessage, pos, "%s sends a message to itself", role).Hint = "a message goes between two different roles"
}

// Unguarded records that the loop called name can repeat without a message.
func (l *List) Unguarded(pos theory.Pos, name string) {
	l.Errorf(Recursion, pos, "unguarded recursion: %s comes back to itself with no message in between", name).
		Hint = "send a message inside the loop"
}

// NotTail records that a recursive statement, such as "do P", has another
// statement after it, at next.
func (l *List) NotTail(pos theory.Pos, statement string, next theory.Pos) {
	d := l.Errorf(Recursion, pos, "recursion is not in tail position: %s is followed by the statement at %d:%d", statement, next.Line, next.Column)
	Relate(d, next, "this follows the recursion").Hint = "move that statement into the branches that do not recur"
}

// Suggest looks among the known words for one that word, which is at the position
// of d, may misspell. If it finds one, it gives d a hint and a fix, and returns that
// word. Otherwise it leaves d as it is, and returns "".
func Suggest(d *theory.Diagnostic, word string, known []string) string {
	closest := text.Closest(word, known)
	if closest != "" {
		end := d.Pos
		end.Column += utf8.RuneCountInString(word)
		d.Hint, d.Fix = text.Suggestion(closest), Replace(d.Pos, end, closest)
	}
	return closest
}

// Replace returns the fix that writes replacement in place of the text from pos to end.
func Replace(pos, end theory.Pos, replacement string) *theory.Fix {
	return &theory.Fix{Title: "write " + replacement, Edits: []theory.Edit{{Pos: pos, End: end, Text: replacement}}}
}

// HintColourCodes is the hint for an escape character, which starts a colour code.
const HintColourCodes = "the file has a terminal's colour codes: save it as plain text"
