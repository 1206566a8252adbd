package doctest

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/internal/test/gotest"
)

var (
	codeBlock   = regexp.MustCompile("(?s)```.*?```")
	codeSpan    = regexp.MustCompile("(?s)`.*?`")
	localLink   = regexp.MustCompile(`\]\(([\w./-]*)(?:#([^)]*))?\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation = regexp.MustCompile(`[^\w -]`)
)

// Each link leads to a file that exists, and to a heading of it if the link has an
// anchor. The README links to every page.
func TestLinks(t *testing.T) {
	manual, _ := filepath.Glob(filepath.Join(gotest.Root(), "docs", "*.md"))
	readme := filepath.Join(gotest.Root(), "README.md")
	listed := map[string]bool{}
	for _, name := range append(manual, readme) {
		for _, m := range localLink.FindAllStringSubmatch(codeSpan.ReplaceAllString(prose(t, name), ""), -1) {
			target, anchor := filepath.Join(filepath.Dir(name), cmp.Or(m[1], filepath.Base(name))), m[2]
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", name, err)
			} else if anchor != "" && !slices.Contains(anchors(prose(t, target)), anchor) {
				t.Errorf("%s: %s has no heading for #%s", name, filepath.Base(target), anchor)
			}
			listed[target] = listed[target] || name == readme
		}
	}
	for _, name := range manual {
		if !listed[name] {
			t.Errorf("the README does not list %s", name)
		}
	}
}

// prose returns a page without its code blocks.
func prose(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return codeBlock.ReplaceAllString(string(data), "")
}

// anchors returns the anchors that GitHub gives to the headings of a page.
func anchors(page string) []string {
	var all []string
	for _, m := range heading.FindAllStringSubmatch(page, -1) {
		words := punctuation.ReplaceAllString(strings.ToLower(m[1]), "")
		all = append(all, strings.ReplaceAll(words, " ", "-"))
	}
	return all
}
