package wire

// Printable returns s as one printable line of at most 512 bytes. It is for a
// payload's text on its way to a log or a terminal.
func Printable(s string) string { return printable(s, maxQuoted) }
