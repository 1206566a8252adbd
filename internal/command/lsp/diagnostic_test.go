package lsp

import (
	"fmt"
	"strings"
	"testing"

	"go.lsp.dev/jsonrpc2"
	"go.lsp.dev/protocol"
)

func (c *client) describe(name string, d protocol.Diagnostic) string {
	text := fmt.Sprintf("%v %v %s\n%v", d.Severity, d.Code, c.show(c.id(name).URI, d.Range), d.Message)
	for _, r := range d.RelatedInformation {
		text += fmt.Sprintf("\n%s %s", c.show(r.Location.URI, r.Location.Range), r.Message)
	}
	return text
}

// The text has a byte-order mark, characters of one and two UTF-16 units, and CRLF.
func TestWitnessHasItsStepsAsRelatedPositions(t *testing.T) {
	c := start(t, Options{})
	c.open("p.mpst", "\ufeff/* 😀 */ context P { käufer = 店 ! Frägt;\r\n/* 😀é */ 店 ? 𝒜ntwort\r\n店 = käufer ? Frägt }\r\n")
	c.contains(c.describe("p.mpst", c.await("p.mpst", 1)[0]),
		"p.mpst:2:店\nkäufer waits for ever", "hint: ", "\np.mpst:1:Frägt step 1: käufer -> 店: Frägt")
	c.replace("p.mpst", "Frägt }", "Frägt; käufer ! 𝒜ntwort }")
	c.await("p.mpst", 0)
	c.replace("p.mpst", "𝒜ntwort\r\n店", "𝒜ntwort; Wieder\r\n店")
	c.contains(c.describe("p.mpst", c.await("p.mpst", 1)[0]), "1 undefined p.mpst:2:Wieder")
}

func TestASyntaxErrorLeavesOtherDeclarationsChecked(t *testing.T) {
	c := start(t, Options{})
	c.open("p.mpst", "protocol A = a -> : X\nprotocol B = a -> b { X: b -> c: X, Y: end }\nprotocol C = a -> b { X: end, timeout: end }")
	got := c.await("p.mpst", 3)
	c.contains(c.describe("p.mpst", got[0]), "1 syntax p.mpst:1::")
	c.contains(c.describe("p.mpst", got[1]), "p.mpst:2:a\nc cannot tell")
	c.contains(c.describe("p.mpst", got[2]), "2 loss-label p.mpst:3:timeout")

	c.send(jsonrpc2.NewNotification(protocol.MethodTextDocumentDidClose, encode(c, &protocol.DidCloseTextDocumentParams{TextDocument: c.id("p.mpst")})))
	c.versions["p.mpst"] = 0
	c.await("p.mpst", 0)
}

func TestImportersFollowTheirImports(t *testing.T) {
	c := start(t, Options{})
	c.open("store.mpst", store)
	c.contains(c.describe("store.mpst", c.await("store.mpst", 1)[0]), `import store.mpst:1:"./lib/login.mpst"`)
	c.save("lib/login.mpst", login)
	c.send(jsonrpc2.NewNotification(protocol.MethodWorkspaceDidChangeWatchedFiles, []byte(`{"changes":[]}`)))
	c.await("store.mpst", 0)

	// The editor's text counts, and not the disk's.
	c.open("lib/login.mpst", strings.Replace(login, "Again: Try", "Again: ;", 1))
	c.contains(c.describe("store.mpst", c.await("store.mpst", 1)[0]), "syntax store.mpst:1:", "login.mpst:5:", "\nlib/login.mpst:5:; ")
	c.send(jsonrpc2.NewNotification(protocol.MethodTextDocumentDidClose, encode(c, &protocol.DidCloseTextDocumentParams{TextDocument: c.id("lib/login.mpst")})))
	c.await("store.mpst", 0)
}

func TestQuickFixMarksARoleOptional(t *testing.T) {
	const body = "a -> b { X: b -> c: X, Y: end }"
	for before, after := range map[string]string{
		"protocol P(a, b, c) = " + body: "protocol P(a, b, c?) = " + body,
		"protocol P = " + body:          "protocol P(a, b, c?) = " + body,
		"// Doc.\r\n" + body:            "// Doc.\r\nprotocol p(a, b, c?) =\r\n" + body,
	} {
		c := start(t, Options{})
		c.open("p.mpst", before)
		d := c.await("p.mpst", 1)[0]
		actions := must[[]protocol.CodeAction](c, protocol.MethodTextDocumentCodeAction, &protocol.CodeActionParams{TextDocument: c.id("p.mpst"), Range: d.Range})
		if len(actions) != 1 {
			t.Fatalf("%s: got the actions %v", before, actions)
		}
		c.equal(actions[0].Title, "mark c optional")
		c.equal(c.applied("p.mpst", actions[0].Edit.Changes[c.id("p.mpst").URI]), after)
		c.open("p.mpst", after)
		c.await("p.mpst", 0)
	}
}

func TestQuickFixCorrectsAName(t *testing.T) {
	c := start(t, Options{})
	c.open("p.mpst", "/* 😀 */ rec Loop. a -> b: X; Lopo")
	params := &protocol.CodeActionParams{TextDocument: c.id("p.mpst"), Range: c.await("p.mpst", 1)[0].Range}
	fix := must[[]protocol.CodeAction](c, protocol.MethodTextDocumentCodeAction, params)[0]
	c.equal(c.applied("p.mpst", fix.Edit.Changes[c.id("p.mpst").URI]), "/* 😀 */ rec Loop. a -> b: X; Loop")
}

func TestAllowUnbalanced(t *testing.T) {
	for allow, count := range map[bool]int{false: 1, true: 0} {
		c := start(t, Options{AllowUnbalanced: allow})
		c.open("p.mpst", "rec L. a -> b { X: L, Y: b -> c: Z }")
		c.await("p.mpst", count)
	}
}
