package vet

import (
	"go/ast"
	"go/token"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
)

// generatedLine matches the standard mark of a generated file.
var generatedLine = regexp.MustCompile(`^// Code generated (.*) DO NOT EDIT\.$`)

// isGenerated reports whether the user did not write a file. The analysis sees a
// file that imports "C" only as cgo's copy, which has cgo's mark and then a //line
// directive that leads back to the original. That copy counts as the original.
func (c *checker) isGenerated(file *ast.File) bool {
	isCopy := c.Fset.Position(file.Package).Filename != c.Fset.File(file.Package).Name()
	for _, group := range file.Comments {
		for _, comment := range group.List {
			mark := generatedLine.FindStringSubmatch(comment.Text)
			if comment.Pos() < file.Package && mark != nil && !(isCopy && mark[1] == "by cmd/cgo;") {
				return true
			}
		}
	}
	return false
}

// ignoreComment matches a comment that silences findings, and captures its reason.
var ignoreComment = regexp.MustCompile(`^// ?mpstgen:ignore(?:$|\W(.*))`)

// emit passes a finding to the driver, unless it is outside the files or an ignore
// comment with a reason covers its line.
func (c *checker) emit(finding analysis.Diagnostic, files []*ast.File) {
	i := slices.IndexFunc(files, func(f *ast.File) bool { return f.FileStart <= finding.Pos && finding.Pos <= f.FileEnd })
	if i < 0 {
		return
	}
	for _, group := range files[i].Comments {
		for _, comment := range group.List {
			match := ignoreComment.FindStringSubmatch(comment.Text)
			if match == nil || c.lineCoveredBy(comment, group, files[i]) != c.line(finding.Pos) {
				continue
			}
			if strings.TrimSpace(match[1]) != "" {
				return
			}
			finding.Related = append(finding.Related, note(comment.Pos(), "this comment has no effect without a reason: write //mpstgen:ignore REASON"))
		}
	}
	c.Report(finding)
}

// lineCoveredBy returns the line that an ignore comment is about: its own if it
// follows code, and otherwise the one after its group of comments.
func (c *checker) lineCoveredBy(comment *ast.Comment, group *ast.CommentGroup, file *ast.File) int {
	line := c.line(comment.Pos())
	for n := range ast.Preorder(file) {
		switch n.(type) {
		case *ast.Comment, *ast.CommentGroup:
		default:
			if c.line(n.Pos()) == line || c.line(n.End()) == line {
				return line
			}
		}
	}
	return c.line(group.End()) + 1
}

// line returns the line of a position in its file, whatever //line directives say.
func (c *checker) line(pos token.Pos) int { return c.Fset.PositionFor(pos, false).Line }
