package main

import (
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/internal/test/gotest"
)

var codeInSource = regexp.MustCompile(`\bCode(?: = |: +)"([a-z-]+)"`)

func TestManualListsEveryCode(t *testing.T) {
	root := os.DirFS(gotest.Root())
	manual, err := fs.ReadFile(root, "docs/diagnostics.md")
	if err != nil {
		t.Fatal(err)
	}
	found := 0
	for _, dir := range []string{"cmd", "gen", "internal/command", "internal/model", "theory"} {
		err := fs.WalkDir(root, dir, func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
				return err
			}
			source, err := fs.ReadFile(root, path)
			for _, match := range codeInSource.FindAllSubmatch(source, -1) {
				found++
				if code := string(match[1]); !strings.Contains(string(manual), "`"+code+"`") {
					t.Errorf("docs/diagnostics.md lacks the code %s of %s", code, path)
				}
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	if found == 0 {
		t.Error("found no code in the source")
	}
}
