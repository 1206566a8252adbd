package report

import (
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/internal/command/source"
	"github.com/mpstgen/mpstgen/theory"
)

func printed(terminal bool, line string, column int) string {
	var out strings.Builder
	p := newPrinter(&out, terminal, new(source.Set))
	p.AddSource("p.mpst", []byte(line))
	p.Print(theory.Diagnostics{theory.Errorf(theory.Pos{File: "p.mpst", Line: 1, Column: column}, "fault")})
	return out.String()
}

func TestColour(t *testing.T) {
	t.Setenv("TERM", "xterm")
	for _, c := range []struct {
		terminal bool
		noColor  string
		want     bool
	}{{true, "", true}, {true, "1", false}, {false, "", false}} {
		t.Setenv("NO_COLOR", c.noColor)
		if got := printed(c.terminal, "a", 1); strings.Contains(got, "\x1b[") != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestCaret(t *testing.T) {
	dashes := strings.Repeat("-", excerptRadius)
	for _, c := range []struct {
		line       string
		column     int
		shown, gap string
	}{
		{"\ta X", 4, "\ta X", "\t  "},
		{"日本 X", 4, "日本 X", "     "},
		{"\x1b[2JX", 5, " [2JX", "    "},
		{"a" + dashes + "X" + dashes, excerptRadius + 2, "..." + dashes + "X" + dashes[1:] + "...", strings.Repeat(" ", excerptRadius+3)},
	} {
		want := "    1 | " + c.shown + "\n      | " + c.gap + "^\n"
		if got := printed(false, c.line, c.column); !strings.HasSuffix(got, want) {
			t.Errorf("got:\n%swant:\n%s", got, want)
		}
	}
}
