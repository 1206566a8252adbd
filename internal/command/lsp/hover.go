package lsp

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"go.lsp.dev/jsonrpc2"
	"go.lsp.dev/protocol"

	"github.com/mpstgen/mpstgen/gen"
	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/internal/model/version"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// maxHoverLines is the most lines of a local type, or of Go methods, in one hover.
const maxHoverLines = 200

// startHover answers in the background, because a hover projects the protocol. The
// edit that cancels the document's check cancels the hover too.
func (s *server) startHover(raw []byte, reply func([]byte, error)) {
	params, err := decode[protocol.HoverParams](raw)
	if err != nil {
		reply(nil, err)
		return
	}
	d, files, err := s.snapshotFor(params.TextDocument.URI)
	if err != nil {
		reply(nil, err)
		return
	}
	ctx := s.checks[d.path].ctx
	s.workers.Go(func() {
		reply(encodeResult(func() (*protocol.Hover, error) { return s.hover(ctx, newCursor(d, files, params.Position)) }))
	})
}

func (s *server) hover(ctx context.Context, c *cursor) (*protocol.Hover, error) {
	if c.word == nil {
		return nil, nil
	}
	var paragraphs []string
	switch c.word.symbol.kind {
	case roleName:
		paragraphs = s.describeRole(ctx, c)
	case labelName, valueMessage:
		paragraphs = s.describeMessage(ctx, c)
	case subprotocolName, declName:
		if target := c.definition(c.word); target != nil {
			paragraphs = []string{codeBlock(heading(target.decl)), target.decl.Doc}
		}
	}
	if ctx.Err() != nil {
		return nil, jsonrpc2.NewError(jsonrpc2.Code(protocol.LSPErrorCodesContentModified), "the document has changed")
	}
	if paragraphs == nil {
		return nil, nil
	}
	markdown := strings.Join(slices.DeleteFunc(paragraphs, func(p string) bool { return p == "" }), "\n\n")
	return &protocol.Hover{
		Contents: &protocol.MarkupContent{Kind: protocol.MarkupKindMarkdown, Value: markdown},
		Range:    new(c.location(c.word).Range),
	}, nil
}

// describeRole returns the local type of the role at the cursor.
func (s *server) describeRole(ctx context.Context, c *cursor) []string {
	decl, role := c.word.decl, c.word.Text
	if decl.Kind == syntax.SubprotocolDecl {
		convertToProtocol(decl)
	}
	f, _ := s.resolve(ctx, c.doc, c.trees[c.doc.path], c.files) // the check reports any fault
	i := slices.IndexFunc(f.Decls, func(d *spec.Decl) bool { return d.Definition.Decl == decl })
	if i < 0 {
		return []string{fmt.Sprintf("`%s` is a role of `%s`.", role, decl.Name.Text)}
	}
	r, local, _, err := f.Decls[i].Local(role)
	if err != nil {
		return []string{fmt.Sprintf("`%s` has no local type: %s", role, diagnosticsIn(err)[0].Message)}
	}
	printed := syntax.FromContext(&theory.Context{Name: decl.Name.Text, Roles: []theory.Role{r}, Types: []*theory.Type{local}})
	return []string{codeBlock(string(syntax.Format(&syntax.File{Decls: []*syntax.Decl{printed}})))}
}

// convertToProtocol changes a subprotocol into the protocol that ends wherever the
// subprotocol returns. Each request has its own trees, so no other sees the change.
func convertToProtocol(decl *syntax.Decl) {
	decl.Kind = syntax.ProtocolDecl
	for _, body := range decl.Bodies {
		terms(body, func(t *syntax.Term, _ *recs) {
			if t.Op == syntax.OpReturn {
				t.Op = syntax.OpEnd
			}
		})
	}
}

// describeMessage returns the message at the cursor with its comment, and the Go
// methods that send and receive it. Those of a subprotocol's message belong to the
// protocols of the same file that call it.
func (s *server) describeMessage(ctx context.Context, c *cursor) []string {
	step := c.word.step
	var lines []string
	f, _ := s.resolve(ctx, c.doc, c.trees[c.doc.path], c.files) // the check reports any fault
	for _, d := range f.Decls {
		decl := d.Definition.Decl
		if decl != c.word.decl && (decl.Kind != syntax.ProtocolDecl || !slices.Contains(c.sharedScopes(decl.Pos, labelName), c.word.decl.Pos)) {
			continue
		}
		moves, _ := d.Moves() // a declaration with a fault has no methods to show
		for _, m := range movesOf(moves, step) {
			lines = append(lines, describeMove(m))
		}
	}
	if lines == nil && c.word.decl.Kind == syntax.SubprotocolDecl {
		lines = []string{"Its Go methods are named after the roles of each protocol that calls it."}
	}
	separator := ": "
	if step.Label == "" {
		separator = " "
	}
	title := step.From + " -> " + step.To + separator + version.WithFieldNames(step.Message)
	return []string{codeBlock(title), step.Doc, shortened(strings.Join(lines, "\n"))}
}

// movesOf returns the moves that send and receive a message. A move has the position
// of its message, unless several messages were merged into it. So for a role with no
// move at that position, all its moves with the same peer and label are taken.
func movesOf(moves []gen.Move, message theory.Step) []gen.Move {
	exact := map[string]bool{}
	for _, m := range moves {
		if m.Step.Pos == message.Pos {
			exact[m.Role] = true
		}
	}
	return slices.DeleteFunc(moves, func(m gen.Move) bool {
		return m.Step.Pos != message.Pos && (exact[m.Role] || m.Step.Action() != message.Action())
	})
}

// describeMove returns an item of a Markdown list.
func describeMove(m gen.Move) string {
	verb := "receives"
	if m.Step.From == m.Role {
		verb = "sends"
	}
	line := fmt.Sprintf("- `%s` %s it with `%s.%s`", m.Role, verb, m.State, m.Method)
	if m.Case != "" {
		line += fmt.Sprintf(" or `%s`, as a `%s`", m.Match, m.Case)
	}
	return line
}

// heading returns the first line of a declaration, up to its "=" or its brace.
func heading(decl *syntax.Decl) string {
	var roles []string
	for _, r := range decl.Roles {
		roles = append(roles, r.Name)
	}
	if roles == nil {
		return fmt.Sprintf("%s %s", decl.Kind, decl.Name.Text)
	}
	return fmt.Sprintf("%s %s(%s)", decl.Kind, decl.Name.Text, strings.Join(roles, ", "))
}

func codeBlock(code string) string {
	return "```mpst\n" + shortened(strings.TrimSpace(code)) + "\n```"
}

// shortened returns the first maxHoverLines lines of text.
func shortened(text string) string {
	lines := strings.SplitN(text, "\n", maxHoverLines+1)
	if len(lines) > maxHoverLines {
		lines[maxHoverLines] = "..."
	}
	return strings.Join(lines, "\n")
}
