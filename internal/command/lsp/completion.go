package lsp

import (
	"regexp"
	"slices"
	"sync"

	"go.lsp.dev/protocol"

	"github.com/mpstgen/mpstgen/theory/syntax"
)

// An expectation says which names may come after some text. Completion goes by the
// text of the line, because the declaration that is being typed seldom parses.
type expectation struct {
	after    *regexp.Regexp
	kinds    []nameKind
	keywords []string
}

// expect matches the pattern and then, at the end of the text, the start of a word.
func expect(pattern string, keywords []string, kinds ...nameKind) expectation {
	return expectation{regexp.MustCompile(`(?:` + pattern + `)[\pL\pN_]*$`), kinds, keywords}
}

// expectations returns a list in which the first entry that matches counts. The last
// matches any text.
var expectations = sync.OnceValue(func() []expectation {
	return []expectation{
		expect(`//.*`, nil),
		expect(`\bdo\s+`, nil, subprotocolName),
		expect(`\breturn\s+`, nil, exitName),
		expect(`\b(?:context|session)\s+\S+\s*:\s*`, nil, declName),
		expect(`(?:->|→)\s*|\beach\s+|\bdo\s+\S+\s*\([^)]*`, nil, roleName),
		expect(`(?:->|→)\s*[\pL\pN_]+\s*:\s*|[!?]\s*`, nil, labelName),
		expect(`(?:(?:->|→)\s*[\pL\pN_]+|[!?])\s*\{\s*`, []string{"if lost"}, labelName),
		expect(`\([^)]*`, nil),
		expect(``, []string{
			"end", "rec", "choice", "each", "do", "return", "if lost", "where",
			"protocol", "subprotocol", "context", "session", "import",
		}, roleName, partName, labelName),
	}
})

// kindTexts says what a completion item is, in words and by the nearest kind that
// editors have an icon for.
var kindTexts = map[nameKind]struct {
	detail string
	icon   protocol.CompletionItemKind
}{
	roleName:        {"role", protocol.CompletionItemKindVariable},
	labelName:       {"label", protocol.CompletionItemKindEvent},
	partName:        {"rec or where part", protocol.CompletionItemKindReference},
	exitName:        {"exit", protocol.CompletionItemKindEnumMember},
	subprotocolName: {"subprotocol", protocol.CompletionItemKindFunction},
	declName:        {"declaration", protocol.CompletionItemKindInterface},
}

func (s *server) completion(params *protocol.CompletionParams) ([]protocol.CompletionItem, error) {
	c, err := s.cursor(params.TextDocumentPositionParams)
	if err != nil {
		return nil, err
	}
	start, _ := c.doc.line(int(params.Position.Line))
	typed := c.doc.text[start:c.doc.offset(params.Position)]
	all := expectations()
	expected := all[slices.IndexFunc(all, func(e expectation) bool { return e.after.MatchString(typed) })]
	var items []protocol.CompletionItem
	for _, kind := range expected.kinds {
		names := c.namesInScope(kind)
		slices.Sort(names)
		for _, name := range slices.Compact(names) {
			items = append(items, protocol.CompletionItem{Label: name, Kind: kindTexts[kind].icon, Detail: protocol.NewOptional(kindTexts[kind].detail)})
		}
	}
	for _, keyword := range expected.keywords {
		items = append(items, protocol.CompletionItem{Label: keyword, Kind: protocol.CompletionItemKindKeyword})
	}
	return items, nil
}

// namesInScope returns the names of a kind that may be written at the cursor, perhaps
// with repeats. The word that is being typed is not among them.
func (c *cursor) namesInScope(kind nameKind) []string {
	tree := c.trees[c.doc.path]
	var names []string
	if kind == subprotocolName {
		for _, d := range c.subprotocols(tree) {
			names = append(names, d.Name.Text)
		}
		return names
	}
	var enclosing *syntax.Decl
	for _, d := range tree.Decls {
		if !c.pos.Before(d.Pos) {
			enclosing = d
		}
	}
	if enclosing == nil {
		return nil
	}
	scopes := c.sharedScopes(enclosing.Pos, kind)
	for _, o := range c.occurrences {
		if o.symbol.kind != kind || o == c.word {
			continue
		}
		switch kind {
		case declName:
			if o.declares && o.Pos.File == c.doc.path && o.decl != enclosing {
				names = append(names, o.Text)
			}
		case partName:
			if o.declares && o.decl == enclosing {
				names = append(names, o.Text)
			}
		default:
			if slices.Contains(scopes, o.symbol.scope) {
				names = append(names, o.Text)
			}
		}
	}
	return names
}
