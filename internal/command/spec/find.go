package spec

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// FindFiles returns the .mpst files in and below dir, in lexical order. Like the
// go command, it skips testdata and vendor folders, and names that begin with a
// dot or an underscore. It also skips node_modules. A folder that cannot be read
// is reported in the error, beside the files of the others.
func FindFiles(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	paths, errs := []string(nil), []error{err}
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		switch {
		case isIgnored(entry):
		case entry.IsDir():
			below, err := FindFiles(path)
			paths, errs = append(paths, below...), append(errs, err)
		case strings.EqualFold(filepath.Ext(path), ".mpst"):
			paths = append(paths, path)
		}
	}
	return paths, errors.Join(errs...)
}

func isIgnored(entry fs.DirEntry) bool {
	name := entry.Name()
	if name == "testdata" || name == "vendor" || name == "node_modules" {
		return true
	}
	return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "_")
}
