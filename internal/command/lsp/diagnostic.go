package lsp

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"go.lsp.dev/protocol"
	"go.lsp.dev/uri"

	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// maxSteps is the most steps of one run that become related positions. A longer run
// gives its last ones, which are nearest to the fault.
const maxSteps = 50

var severities = map[theory.Severity]protocol.DiagnosticSeverity{
	theory.SeverityError:   protocol.DiagnosticSeverityError,
	theory.SeverityWarning: protocol.DiagnosticSeverityWarning,
}

// convert returns d as a diagnostic of the checked document. A fault in an imported
// file is shown at its first related place in the document, or else at fallback.
func (c *check) convert(d *theory.Diagnostic, fallback theory.Pos) protocol.Diagnostic {
	related := slices.Concat(
		relatedSteps("step", d.Run), relatedSteps("loop step", d.Loop),
		relatedSteps("first order, step", d.Orders[0]), relatedSteps("second order, step", d.Orders[1]),
		d.Related)
	withoutRuns := theory.Diagnostic{Notes: d.Notes, Hint: d.Hint}
	message := strings.Join(append([]string{d.Message}, withoutRuns.Details()...), "\n")
	pos, end := d.Pos, d.End
	if pos.File != c.doc.path {
		pos, end = fallback, theory.Pos{}
		if i := slices.IndexFunc(d.Related, func(r theory.Related) bool { return r.Pos.File == c.doc.path }); i >= 0 {
			pos = d.Related[i].Pos
		}
		if d.Pos.File != "" {
			message = d.Pos.String() + ": " + message
			related = slices.Insert(related, 0, theory.Related{Pos: d.Pos, Message: d.Message})
		}
	}
	converted := protocol.Diagnostic{
		Range:    c.doc.span(pos, cmp.Or(end, c.sources.WordEnd(pos))),
		Severity: severities[d.Severity],
		Source:   protocol.NewOptional("mpstgen"),
		Message:  protocol.String(message),
	}
	if d.Code != "" {
		converted.Code = protocol.String(d.Code)
	}
	for _, r := range related {
		if doc := c.files[r.Pos.File]; doc != nil {
			location := protocol.Location{URI: doc.uri, Range: doc.span(r.Pos, c.sources.WordEnd(r.Pos))}
			converted.RelatedInformation = append(converted.RelatedInformation, protocol.DiagnosticRelatedInformation{Location: location, Message: r.Message})
		}
	}
	return converted
}

// relatedSteps returns the steps of a run as places, numbered after the title.
func relatedSteps(title string, run []theory.Step) []theory.Related {
	var related []theory.Related
	for i := max(len(run)-maxSteps, 0); i < len(run); i++ {
		related = append(related, theory.Related{Pos: run[i].Pos, Message: fmt.Sprintf("%s %d: %s", title, i+1, run[i])})
	}
	return related
}

// quickFix returns the action that applies fix to the declaration def. It returns nil
// if there is no fix, or if the fix would edit another file.
func (c *check) quickFix(fix *theory.Fix, diagnostic protocol.Diagnostic, def *syntax.Definition) *protocol.CodeAction {
	if fix == nil {
		return nil
	}
	edits := fix.Edits
	if fix.Optional != "" && def != nil {
		edits = append(slices.Clip(edits), markOptional(def, fix.Optional)...)
	}
	if len(edits) == 0 || slices.ContainsFunc(edits, func(e theory.Edit) bool { return e.Pos.File != c.doc.path }) {
		return nil
	}
	var changes []protocol.TextEdit
	for _, e := range edits {
		changes = append(changes, protocol.TextEdit{Range: c.doc.span(e.Pos, e.End), NewText: c.doc.withOwnLineEnds(e.Text)})
	}
	return &protocol.CodeAction{
		Title:       fix.Title,
		Kind:        new(protocol.CodeActionKindQuickFix),
		Diagnostics: []protocol.Diagnostic{diagnostic},
		Edit:        &protocol.WorkspaceEdit{Changes: map[uri.URI][]protocol.TextEdit{c.doc.uri: changes}},
	}
}

// markOptional returns the edit that makes a role of def optional, or none if def
// cannot say so. A protocol that has no list of roles gets one.
func markOptional(def *syntax.Definition, role string) []theory.Edit {
	insert := func(pos theory.Pos, text string) []theory.Edit {
		return []theory.Edit{{Pos: pos, End: pos, Text: text}}
	}
	decl := def.Decl
	if decl.Kind == syntax.SessionDecl {
		return nil
	}
	for _, r := range declaredRoles(decl) {
		if r.Name == role {
			return insert(endOf(syntax.Ident{Text: r.Name, Pos: r.Pos}), "?")
		}
	}
	if def.Protocol == nil {
		return nil
	}
	var names []string
	for _, r := range def.Protocol.Roles {
		if r.Name == role {
			r.Name += "?"
		}
		names = append(names, r.Name)
	}
	list := "(" + strings.Join(names, ", ") + ")"
	if decl.Bare {
		return insert(decl.Pos, "protocol "+decl.Name.Text+list+" =\n")
	}
	return insert(endOf(decl.Name), list)
}

// codeActions returns the quick fixes of the diagnostics on the lines of a range.
func (s *server) codeActions(params *protocol.CodeActionParams) ([]*protocol.CodeAction, error) {
	d, _, err := s.snapshotFor(params.TextDocument.URI)
	if err != nil {
		return nil, err
	}
	if only := params.Context.Only; len(only) > 0 && !slices.Contains(only, protocol.CodeActionKindQuickFix) {
		return nil, nil
	}
	s.publishing.Lock()
	defer s.publishing.Unlock()
	var actions []*protocol.CodeAction
	for _, f := range s.checks[d.path].findings {
		if r := f.diagnostic.Range; f.fix != nil && r.Start.Line <= params.Range.End.Line && params.Range.Start.Line <= r.End.Line {
			actions = append(actions, f.fix)
		}
	}
	return actions, nil
}
