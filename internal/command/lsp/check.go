package lsp

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"go.lsp.dev/protocol"

	"github.com/mpstgen/mpstgen/internal/command/source"
	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// slowCheck is how long a check may run before it publishes what it has so far. That
// clears the faults of the version before, and shows syntax errors without delay.
const slowCheck = 300 * time.Millisecond

// A check finds the diagnostics of one version of a document.
type check struct {
	server *server
	doc    *document
	// ctx ends when the document or its imports change, or it is closed.
	ctx    context.Context
	cancel context.CancelFunc

	// Only the check's own goroutine uses these.
	files   snapshot
	sources source.Set

	// findings is guarded by server.publishing.
	findings []finding
}

// A finding is a diagnostic with its quick fix, if it has one.
type finding struct {
	diagnostic protocol.Diagnostic
	fix        *protocol.CodeAction
}

// startCheck cancels any earlier check of d, and starts another in the background.
func (s *server) startCheck(d *document) {
	if earlier := s.checks[d.path]; earlier != nil {
		earlier.cancel()
	}
	c := &check{server: s, doc: d, files: maps.Clone(s.open)}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	s.checks[d.path] = c
	s.workers.Go(func() { s.logError("checking "+d.path, recovering(c.run)) })
}

func (s *server) cancelChecks() {
	for _, c := range s.checks {
		c.cancel()
	}
}

// parse returns the tree of d, which is partial if there is an error.
func (d *document) parse() (*syntax.File, error) { return syntax.ParsePartial(d.path, []byte(d.text)) }

// resolve is [spec.Resolve] with the imports taken from files. The searches on the
// result stop when ctx ends.
func (s *server) resolve(ctx context.Context, d *document, tree *syntax.File, files snapshot) (*spec.File, error) {
	options := s.options.Options
	options.ReadImport, options.Done = files.read, ctx.Done()
	return spec.Resolve(d.path, tree, options)
}

// run checks each declaration that has no fault in its text, and publishes the findings.
func (c *check) run() error {
	timer := time.AfterFunc(slowCheck, func() { c.publish() })
	defer timer.Stop()
	tree, syntaxErrors := c.doc.parse()
	f, nameErrors := c.server.resolve(c.ctx, c.doc, tree, c.files)
	for path, d := range c.files {
		c.sources.Add(path, []byte(d.text))
	}
	start := theory.Pos{File: c.doc.path, Line: 1, Column: 1}
	c.add(errors.Join(syntaxErrors, nameErrors, f.Warnings.Err()), start, nil)
	for _, d := range f.Decls {
		if c.ctx.Err() != nil {
			return nil
		}
		report, err := d.Check(false)
		if err == nil {
			if c.server.options.AllowUnbalanced {
				report.AllowUnbalanced()
			}
			err = theory.Diagnostics(slices.Concat(report.Faults, report.Warnings)).Err()
		}
		c.add(err, d.Pos, d.Definition)
	}
	return c.publish()
}

// add records the diagnostics that err holds. They are about the declaration def,
// which may be nil. Those with no place in the document are shown at fallback.
func (c *check) add(err error, fallback theory.Pos, def *syntax.Definition) {
	var found []finding
	for _, d := range diagnosticsIn(err) {
		f := finding{diagnostic: c.convert(d, fallback)}
		f.fix = c.quickFix(d.Fix, f.diagnostic, def)
		found = append(found, f)
	}
	c.server.publishing.Lock()
	defer c.server.publishing.Unlock()
	c.findings = append(c.findings, found...)
}

// diagnosticsIn returns all the faults that err holds. Any other error becomes a
// diagnostic with no place.
func diagnosticsIn(err error) theory.Diagnostics {
	switch err := err.(type) {
	case nil:
		return nil
	case theory.Diagnostics:
		return err
	case *spec.Negative:
		return err.Diagnostics
	case interface{ Unwrap() []error }:
		var all theory.Diagnostics
		for _, err := range err.Unwrap() {
			all = append(all, diagnosticsIn(err)...)
		}
		return all
	}
	return theory.Diagnostics{{Message: err.Error()}}
}

// publish sends the findings so far, unless the check has been cancelled.
func (c *check) publish() error {
	c.server.publishing.Lock()
	defer c.server.publishing.Unlock()
	if c.ctx.Err() != nil {
		return nil
	}
	diagnostics := make([]protocol.Diagnostic, len(c.findings))
	for i, f := range c.findings {
		diagnostics[i] = f.diagnostic
	}
	return notify(c.server, protocol.MethodTextDocumentPublishDiagnostics,
		&protocol.PublishDiagnosticsParams{URI: c.doc.uri, Version: protocol.NewOptional(c.doc.version), Diagnostics: diagnostics})
}
