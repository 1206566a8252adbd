package lsp

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/internal/command/spec"
)

// thousandMessages returns a protocol of 1,000 messages among four roles, as 250
// requests that the client chooses from in a loop.
func thousandMessages() string {
	var b strings.Builder
	b.WriteString("protocol Big(client, server, store, log) =\n\trec Loop.\n\tclient -> server {\n")
	for i := range 250 {
		fmt.Fprintf(&b, "\t\tAsk%d(key string):\n\t\t\tserver -> store: Get%[1]d(key string);\n", i)
		fmt.Fprintf(&b, "\t\t\tstore -> log: Line%d;\n\t\t\tserver -> client: Answer%[1]d(n int);\n\t\t\tLoop,\n", i)
	}
	return b.String() + "\t}\n"
}

// BenchmarkEdit compares the time from an edit to its diagnostics with what check
// does for the same file. Neither case starts a process.
func BenchmarkEdit(b *testing.B) {
	c := start(b, Options{})
	c.save("big.mpst", thousandMessages())
	b.Run("check", func(b *testing.B) {
		for b.Loop() {
			src, err := spec.Read(filepath.Join(c.dir, "big.mpst"))
			c.check(err)
			f, err := spec.Load(src, spec.Options{})
			c.check(err)
			report, err := f.Decls[0].Check(false)
			c.check(err)
			c.check(report.Err())
		}
	})
	b.Run("lsp", func(b *testing.B) {
		c.open("big.mpst", thousandMessages())
		c.await("big.mpst", 0)
		for b.Loop() {
			c.replace("big.mpst", "Ask7(", "Ask7(")
			c.await("big.mpst", 0)
		}
	})
}
