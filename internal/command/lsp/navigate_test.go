package lsp

import (
	"fmt"
	"strings"
	"testing"

	"go.lsp.dev/protocol"
)

const login = `// Login lets a user try again.
subprotocol Login(user, guard) =
	rec Try.
	user -> guard: Password(text string); // Password is sent in the clear.
	guard -> user { Welcome: return In, Again: Try, Locked: return Out }
`

const store = `import "./lib/login.mpst"
protocol Store(buyer, auth) =
	do Login(buyer, auth) { In: Shop, Out: end }
where Shop =
	buyer -> auth { Buy: auth -> buyer [int]; Shop, Bye: end }
context Real : Store {
	buyer = auth ! Password(text string); auth ? { Welcome: auth ! Bye, Again: rec Shop. auth ! Password(text string);
		auth ? { Welcome: auth ! Bye, Again: Shop, Locked: end }, Locked: end }
	auth = buyer ? Password(text string); buyer ! Locked
}
`

const admin = `import "../lib/login.mpst"
protocol Admin = do Login(root, auth) { In: root -> auth: Buy, Out: end }
`

// workspace has store.mpst open, and the files that share its subprotocol on disk.
func workspace(t *testing.T) *client {
	c := start(t, Options{})
	c.save("lib/login.mpst", login)
	c.save("admin/admin.mpst", admin)
	c.open("store.mpst", store)
	return c
}

func TestDefinition(t *testing.T) {
	c := workspace(t)
	for at, want := range map[string]string{
		"|buyer -> auth":   "store.mpst:2:buyer",
		"Login(buyer|,":    "store.mpst:2:buyer",
		"|auth = buyer":    "store.mpst:2:auth",
		"do Lo|gin":        "lib/login.mpst:2:Login",
		"|Out: end":        "lib/login.mpst:5:Out",
		"In: |Shop":        "store.mpst:4:Shop",
		"Again: |Shop":     "store.mpst:7:Shop",
		"auth ! |Password": "lib/login.mpst:4:Password",
		"auth ! |Bye":      "store.mpst:5:Bye",
		"Real : |Store":    "store.mpst:2:Store",
		"./li|b":           "lib/login.mpst:1:",
		"|where":           "",
	} {
		c.equal(at+c.showAll(must[[]protocol.Location](c, protocol.MethodTextDocumentDefinition, c.at("store.mpst", at))), at+want)
	}
}

func TestReferences(t *testing.T) {
	c := workspace(t)
	c.open("lib/login.mpst", login)
	for _, r := range []struct{ file, at, want string }{
		{"lib/login.mpst", "subprotocol |Login", "admin/admin.mpst:2:Login store.mpst:3:Login"},
		{"lib/login.mpst", "return |In", "admin/admin.mpst:2:In store.mpst:3:In"},
		{"lib/login.mpst", "rec |Try", "lib/login.mpst:5:Try"},
		{"lib/login.mpst", "|user -> guard", "lib/login.mpst:4:user lib/login.mpst:5:user"},
		{"lib/login.mpst", "|Locked", "lib/login.mpst:5:Locked store.mpst:8:Locked store.mpst:8:Locked store.mpst:9:Locked"},
		{"store.mpst", "|Buy:", "store.mpst:5:Buy"},
		{"store.mpst", "where |Shop", "store.mpst:3:Shop store.mpst:5:Shop"},
	} {
		params := &protocol.ReferenceParams{TextDocumentPositionParams: c.at(r.file, r.at)}
		c.equal(c.showAll(must[[]protocol.Location](c, protocol.MethodTextDocumentReferences, params)), r.want)
	}
}

func (c *client) rename(name, at, newName string) (*protocol.WorkspaceEdit, error) {
	return call[*protocol.WorkspaceEdit](c, protocol.MethodTextDocumentRename, &protocol.RenameParams{TextDocumentPositionParams: c.at(name, at), NewName: newName})
}

func TestRename(t *testing.T) {
	c := workspace(t)
	for _, r := range []struct {
		at, old string
		files   int
	}{{"do |Login(", "Login(", 3}, {"|Out:", "Out", 3}, {"? { |Welcome", "Welcome", 2}, {"(|buyer", "buyer", 1}, {"protocol |Store", "Store", 1}} {
		edit, err := c.rename("store.mpst", r.at, "Né𝒜")
		c.check(err)
		if len(edit.Changes) != r.files {
			t.Errorf("renaming %s edits %d files", r.old, len(edit.Changes))
		}
		for u, edits := range edit.Changes {
			name, word := c.nameOf(u), strings.TrimSuffix(r.old, "(")
			c.equal(c.applied(name, edits), strings.ReplaceAll(c.texts[name], r.old, "Né𝒜"+r.old[len(word):]))
		}
	}
	got := must[protocol.Range](c, protocol.MethodTextDocumentPrepareRename, c.at("store.mpst", "Wel|come"))
	c.equal(c.show(c.id("store.mpst").URI, got), "store.mpst:7:Welcome")
}

func TestRenameRefuses(t *testing.T) {
	c := workspace(t)
	c.open("p.mpst", "protocol P = rec A. a -> b: X; rec B. a -> b { Y: A, Z: B }\nprotocol Q = c -> d: X; c -> ")
	for _, r := range []struct{ file, at, name, want string }{
		{"store.mpst", "(|buyer", "auth", "names something else"},
		{"store.mpst", "|Buy:", "Locked", "names something else"},
		{"store.mpst", "where |Shop", "end", "is reserved"},
		{"store.mpst", "|Buy:", "a b", "is not a name"},
		{"store.mpst", "|where", "x", "no name here"},
		{"p.mpst", "rec |B", "A", "names something else"},
		{"p.mpst", "= |c", "e", "fix the syntax error in Q"},
	} {
		_, err := c.rename(r.file, r.at, r.name)
		c.contains(fmt.Sprint(err), r.want)
	}
	_, err := c.rename("p.mpst", "|a -> b: X", "e")
	c.check(err)
}

func TestHover(t *testing.T) {
	c := workspace(t)
	c.open("lib/login.mpst", login+"protocol Try = do Login(me, door) { In: end, Out: end }")
	c.open("bad.mpst", "a -> b { X: b -> c: X, Y: end }")
	for _, h := range []struct {
		file, at string
		wants    []string
	}{
		{"store.mpst", "Store(|buyer", []string{"```mpst\n", "buyer =", "auth ! Password(text string)", "auth ? [int]"}},
		{"store.mpst", "|auth = buyer", []string{"buyer ! Locked"}},
		{"store.mpst", "|Buy:", []string{"buyer -> auth: Buy", "`buyer` sends it with `BuyerShop.SendBuy`", "`AuthShop.Recv` or `MatchAuthShop`, as a `AuthShopBuy`"}},
		{"store.mpst", "[i|nt]", []string{"auth -> buyer [int]", "`AuthShopAfterBuy.Send`"}},
		{"store.mpst", "do |Login", []string{"subprotocol Login(user, guard)", "Login lets a user try again."}},
		{"lib/login.mpst", "Login(|user", []string{"guard ! Password"}},
		{"lib/login.mpst", "|Password(", []string{"Password is sent in the clear.", "`MeLogin.SendPassword`", "`DoorLogin.RecvPassword`"}},
		{"bad.mpst", "-> |c", []string{"`c` has no local type: c cannot tell"}},
		{"bad.mpst", "|a ->", []string{"b ! { X: end, Y: end }"}},
	} {
		hover := must[protocol.Hover](c, protocol.MethodTextDocumentHover, c.at(h.file, h.at))
		c.contains(hover.Contents.(*protocol.MarkupContent).Value, h.wants...)
	}
}

func TestCompletion(t *testing.T) {
	c := start(t, Options{})
	c.save("login.mpst", login)
	const before = "import \"./login.mpst\"\nprotocol Other = x -> y: Z\nprotocol P(a, b) = rec Loop. do Login(a, b) { Out: end, In: a -> b: Hi;\n"
	for typed, want := range map[string]string{
		"b -> ":                "a b",
		"b -> a: ":             "Again Hi Locked Password Welcome",
		"b -> a: H":            "Again Hi Locked Password Welcome",
		"b -> a { ":            "Again Hi Locked Password Welcome if lost",
		"do L":                 "Login",
		"do Login(a, ":         "a b",
		"b -> a: Hi(n ":        "",
		"// b -> ":             "",
		"Lo":                   "a b Loop Again Hi Locked Password Welcome end rec choice each do return if lost where protocol subprotocol context session import",
		"end }\ncontext C : P": "Other P",
	} {
		c.open("p.mpst", before+typed)
		var labels []string
		for _, item := range must[[]protocol.CompletionItem](c, protocol.MethodTextDocumentCompletion, c.at("p.mpst", "Hi;\n"+typed+"|")) {
			labels = append(labels, item.Label)
		}
		c.equal(typed+": "+strings.Join(labels, " "), typed+": "+want)
	}
}

func TestSymbols(t *testing.T) {
	c := workspace(t)
	c.replace("store.mpst", "context Real", "protocol Broken = x -> y: X; ->\ncontext Real")
	var got []string
	for _, s := range must[[]protocol.DocumentSymbol](c, protocol.MethodTextDocumentDocumentSymbol, &protocol.DocumentSymbolParams{TextDocument: c.id("store.mpst")}) {
		got = append(got, *s.Detail, c.show(c.id("store.mpst").URI, s.SelectionRange))
		for _, child := range s.Children {
			got = append(got, child.Name)
		}
	}
	c.equal(strings.Join(got, " "), "protocol store.mpst:2:Store buyer auth Shop protocol store.mpst:6:Broken x y context store.mpst:7:Real buyer Shop auth")
}

func TestFormatting(t *testing.T) {
	c := start(t, Options{})
	for before, after := range map[string]string{
		"protocol P=a->b:X // 😀":    "protocol P =\n\ta -> b: X; end // 😀\n",
		"protocol P=\r\na->b:X\r\n": "protocol P =\r\n\ta -> b: X; end\r\n",
		"protocol P=a->":            "protocol P=a->",
	} {
		c.open("p.mpst", before)
		edits := must[[]protocol.TextEdit](c, protocol.MethodTextDocumentFormatting, &protocol.DocumentFormattingParams{TextDocument: c.id("p.mpst")})
		c.equal(c.applied("p.mpst", edits), after)
	}
}
