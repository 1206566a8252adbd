package text_test

import (
	"testing"

	"github.com/mpstgen/mpstgen/internal/base/text"
)

func TestDetect(t *testing.T) {
	for want, sources := range map[text.Language][]string{
		text.Mpst: {
			"", "\x00\x01", "nonsense. More of it.", "protocol P(role, b) = role -> b: X", "# note\nprotocol P = a -> b: X",
			`import "a.b"`, "subprotocol S(a, b) = a -> b: X", "global -> module: X(t time.Time); end",
			"μt. a → b { X(*T): t } // Done. #1", "rec t. a -> b [struct{A int `k:\"#)\"`}]", "global where global = a -> b: X",
		},
		text.Scribble: {
			"// c\n/* d */ module a.B;", "(* c *)", "import a.B as C;", `type <java> "int" from "" as I;`,
			"global protocol P(role A)", "aux global protocol P", "protocol P(reliable role A, role B) {}", "protocol P<sig M>(role A)",
			"\xff\xfem\x00o\x00d\x00u\x00l\x00e\x00 \x00M\x00;\x00",
		},
		text.Mpstk: {
			"s[a]: b⊕m", "# c\n!s[a]: b&m", "μ(t) a→b:m", "rec(t) a->b:m.t", "μt. a→b:{m(Int) . t}", "# c\na→b:m", "a→b:m # c", "(a→b:m)",
		},
	} {
		for _, src := range sources {
			if got := text.Detect([]byte(src)); got != want {
				t.Errorf("%q: got language %d, want %d", src, got, want)
			}
		}
	}
}

func TestSuggest(t *testing.T) {
	for word, want := range map[string]string{"itn": "did you mean int?", "String": "did you mean string?", "strnig": "did you mean string?", "Point": ""} {
		if got := text.Suggest(word, []string{"int", "uint", "string"}); got != want {
			t.Errorf("%s: got %q, want %q", word, got, want)
		}
	}
}
