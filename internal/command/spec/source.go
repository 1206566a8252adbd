package spec

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory/mpstk"
	"github.com/mpstgen/mpstgen/theory/scribble"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

// stdinName is what diagnostics call it.
const stdinName = "<stdin>"

// A Source is the bytes of a file, under the name that diagnostics give it.
type Source struct {
	Name  string
	Bytes []byte
}

// Read reads a file, or standard input. It stops just past the size limit, for
// the parser to refuse.
func Read(path string) (Source, error) {
	in, name := os.Stdin, stdinName
	if path != Stdin {
		f, err := os.Open(path)
		if err != nil {
			return Source{}, err
		}
		defer f.Close()
		in, name = f, path
	}
	src, err := io.ReadAll(io.LimitReader(in, text.MaxSize+1))
	return Source{name, src}, err
}

// ReadImport reads an imported file from the disk. It takes only a regular file,
// since opening a pipe or a device could block for ever.
func ReadImport(path string) ([]byte, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file", path)
	}
	src, err := Read(path)
	return src.Bytes, err
}

var languageOfExtension = map[string]text.Language{
	".mpst": text.Mpst,
	".scr":  text.Scribble, ".nuscr": text.Scribble,
	".global": text.Mpstk, ".ctx": text.Mpstk,
}

// IsForeign reports whether the name's extension is that of another language.
func IsForeign(name string) bool {
	return languageOfExtension[strings.ToLower(filepath.Ext(name))] != text.Mpst
}

// Language returns the language of the extension of s, or else that of its content.
func (s Source) Language() text.Language {
	if language, ok := languageOfExtension[strings.ToLower(filepath.Ext(s.Name))]; ok {
		return language
	}
	return text.Detect(s.Bytes)
}

// Parse reads s in its language.
func (s Source) Parse() (*syntax.File, error) {
	switch s.Language() {
	case text.Scribble:
		return scribble.Parse(s.Name, s.Bytes)
	case text.Mpstk:
		return mpstk.Parse(s.Name, s.Bytes)
	}
	return syntax.Parse(s.Name, s.Bytes)
}
