package wire

import "testing"

func TestPrintable(t *testing.T) {
	for text, want := range map[string]string{
		`say "é" \o/`:    `say "é" \o/`,
		"a\nb\x1b[2J":    `a\nb\x1b[2J`,
		"\xff\u202e":     `\xff\u202e`,
		"123456789012":   "123456789012",
		"1234567890123":  "123456789...",
		"12345678é01234": "12345678...",
		"12345678\x00.":  "12345678...",
	} {
		got := printable(text, 12)
		if again := printable(got, 12); got != want || again != got {
			t.Errorf("%q became %q and then %q, want %q", text, got, again, want)
		}
	}
}
