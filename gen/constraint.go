package gen

import (
	"fmt"
	"go/ast"
	"go/build"
	"go/build/constraint"
	"go/types"
	"io"
	"os/exec"
	"slices"
	"strings"
)

// A condition is what decides whether the go command builds a file: its name, as in
// x_linux.go, and its //go:build line, which may be nil.
type condition struct {
	filename string
	expr     constraint.Expr
}

// buildLine returns the expression of the //go:build line of f, or nil.
func buildLine(f *ast.File) constraint.Expr {
	for _, group := range f.Comments {
		for _, c := range group.List {
			if expr, err := constraint.Parse(c.Text); err == nil && c.Pos() < f.Package {
				return expr
			}
		}
	}
	return nil
}

// holds reports whether the file is built for the target.
func (c condition) holds(target build.Context) bool {
	text := "package p"
	if c.expr != nil {
		text = "//go:build " + c.expr.String() + "\n\n" + text
	}
	target.OpenFile = func(string) (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(text)), nil }
	built, _ := target.MatchFile(".", c.filename)
	return built
}

// String returns c as one build constraint, or "" if the file is always built.
func (c condition) String() string {
	expr := c.expr
	for _, tag := range slices.Backward(c.filenameTags()) {
		if own := (&constraint.TagExpr{Tag: tag}); expr == nil {
			expr = own
		} else {
			expr = &constraint.AndExpr{X: own, Y: expr}
		}
	}
	if expr == nil {
		return ""
	}
	return expr.String()
}

// filenameTags returns the system and the architecture that the file's name ends in.
func (c condition) filenameTags() []string {
	stem, _, _ := strings.Cut(c.filename, ".")
	words := strings.Split(stem, "_")[1:]
	switch n := len(words); {
	case n >= 2 && isSystem(words[n-2]) && isArchitecture(words[n-1]):
		return words[n-2:]
	case n >= 1 && (isSystem(words[n-1]) || isArchitecture(words[n-1])):
		return words[n-1:]
	}
	return nil
}

func isArchitecture(tag string) bool { return types.SizesFor("gc", tag) != nil }

// isSystem reports whether tag is a value of GOOS. Package go/build keeps the list
// to itself, but shows it by the file names that it skips.
func isSystem(tag string) bool {
	return !strings.ContainsAny(tag, "_.") && !isArchitecture(tag) &&
		!condition{filename: "x_" + tag + ".go"}.holds(build.Context{GOOS: "none", GOARCH: "none"})
}

// maxVariedTags bounds the tags that findTarget turns on and off, since it tries
// every combination.
const maxVariedTags = 8

// findTarget returns the first target that accept returns true for. It tries base,
// then the common platforms and those that the conditions name, and then all of
// these again with each combination of the conditions' other tags added.
func findTarget(base build.Context, conditions []condition, accept func(build.Context) bool) (build.Context, bool) {
	systems, architectures := []string{base.GOOS, "linux", "darwin", "windows"}, []string{base.GOARCH, "amd64", "arm64"}
	var tags []string
	note := func(tag string) bool {
		list := &tags
		if isSystem(tag) {
			list = &systems
		} else if isArchitecture(tag) {
			list = &architectures
		}
		if !slices.Contains(*list, tag) {
			*list = append(*list, tag)
		}
		return false
	}
	for _, c := range conditions {
		for _, tag := range c.filenameTags() {
			note(tag)
		}
		if c.expr != nil {
			c.expr.Eval(note) // which asks about every tag, whatever the answers
		}
	}
	tags = tags[:min(len(tags), maxVariedTags)]
	for chosen := range 1 << len(tags) {
		target := base
		for i, tag := range tags {
			if chosen&(1<<i) != 0 {
				target.BuildTags = append(slices.Clip(target.BuildTags), tag)
			}
		}
		for _, target.GOOS = range systems {
			for _, target.GOARCH = range architectures {
				if accept(target) {
					return target, true
				}
			}
		}
	}
	return base, false
}

// describeTarget returns words such as "linux/amd64 with the tags pro".
func describeTarget(target build.Context) string {
	text := target.GOOS + "/" + target.GOARCH
	if len(target.BuildTags) > 0 {
		text += " with the tags " + strings.Join(target.BuildTags, ",")
	}
	return text
}

// parseConstraint parses the value of [Request.BuildConstraint]. It returns nil for "".
func parseConstraint(text string) (constraint.Expr, error) {
	if text == "" {
		return nil, nil
	}
	expr, err := constraint.Parse("//go:build " + text)
	if err != nil {
		return nil, fmt.Errorf("%q is not a build constraint, such as \"linux && !purego\": %w", text, err)
	}
	return expr, nil
}

// defaultTags returns the build tags that GOFLAGS gives the go command. If that
// command cannot be run there are none, and nothing that needs it will work.
func defaultTags() (tags []string) {
	flags, _ := exec.Command("go", "env", "GOFLAGS").Output()
	for flag := range strings.FieldsSeq(string(flags)) {
		if list, ok := strings.CutPrefix(strings.TrimLeft(flag, "-"), "tags="); ok {
			tags = strings.FieldsFunc(list, func(r rune) bool { return r == ',' })
		}
	}
	return tags
}
