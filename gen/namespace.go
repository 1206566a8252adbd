package gen

import (
	"fmt"
	"path/filepath"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
)

// A namespace holds the exported, package-level names of a generated file.
type namespace struct {
	declared  map[string]declaration // by the package's other files
	generated map[string]origin
	faults    theory.Diagnostics
	reported  map[theory.Pos]bool
}

// An origin is the word of a protocol that a Go name comes from.
type origin struct {
	api  *api
	what string // as in "role client"
	pos  theory.Pos
}

// claim takes the names for o, and reports the first that is not free.
func (n *namespace) claim(o origin, names ...string) {
	for _, name := range names {
		if at, ok := n.declared[name]; ok {
			file, hint := filepath.Base(at.Filename), "pass --prefix to give the generated names a prefix, or rename one of the two"
			if at.generated {
				hint = "if " + file + " is left over from a renamed file or output, delete it; to keep both, pass --prefix"
			}
			n.refuse(o, hint, "%s needs the Go name %s, which is already declared at %s:%d:%d", o.what, name, file, at.Line, at.Column)
		} else if other, ok := n.generated[name]; ok {
			hint := "rename one of the two; a --prefix would apply to both"
			if other.api != o.api {
				hint = "generate each declaration by itself, with --name, -o and its own --prefix"
			}
			n.refuse(o, hint, "%s needs the Go name %s, and so does %s (%s)", o.what, name, other.what, relative(other.pos, o.pos))
		} else {
			n.generated[name] = o
		}
	}
}

// relative returns pos for a message that is shown at here. It names the file only if
// that is another, as it can be for a subprotocol.
func relative(pos, here theory.Pos) string {
	if pos.File == here.File {
		pos.File = ""
	}
	return pos.String()
}

// refuse records a fault, unless its position has one already.
func (n *namespace) refuse(o origin, hint, format string, args ...any) {
	if !n.reported[o.pos] && len(n.faults) < text.MaxErrors {
		n.reported[o.pos] = true
		n.faults = append(n.faults, &theory.Diagnostic{Code: codeGoName, Pos: o.pos, Message: fmt.Sprintf(format, args...), Hint: hint})
	}
}

// free reports whether this file has none of the names yet.
func (n *namespace) free(names []string) bool {
	for _, name := range names {
		if _, taken := n.generated[name]; taken {
			return false
		}
	}
	return true
}
