// Package spec joins the readers to the theory: it loads a protocol file in any
// language, and answers each command's question about its declarations.
package spec

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/mpstk"
	"github.com/mpstgen/mpstgen/theory/process"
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

var foreignReaders = map[string]func(string, []byte) (*syntax.File, error){
	".scr": scribble.Parse, ".nuscr": scribble.Parse,
	".global": mpstk.Parse, ".ctx": mpstk.Parse,
}

// IsForeign reports whether the name's extension is that of another language.
func IsForeign(name string) bool { return foreignReaders[strings.ToLower(filepath.Ext(name))] != nil }

// Parse reads s in the language of its extension.
func (s Source) Parse() (*syntax.File, error) {
	if read := foreignReaders[strings.ToLower(filepath.Ext(s.Name))]; read != nil {
		return read(s.Name, s.Bytes)
	}
	return syntax.Parse(s.Name, s.Bytes)
}

// Options says how declarations are checked.
type Options struct {
	Projection theory.Projection
	Limit      theory.Limit
	// ReadImport reads an imported .mpst file. If it is nil, [ReadImport] does.
	ReadImport func(path string) ([]byte, error)
}

// A File is a source whose names are resolved.
type File struct {
	Name    string
	Imports []syntax.Import
	Decls   []*Decl
	// Warnings does not affect any verdict.
	Warnings theory.Diagnostics
}

// A Decl is a protocol, a context or a session.
type Decl struct {
	Name string
	Kind syntax.DeclKind
	Pos  theory.Pos

	// One of the next three is set, according to the Kind.
	protocol *theory.Protocol
	context  *theory.Context
	session  *process.Session

	claim   *Decl // the P of "context C : P", if any
	bare    bool  // it is the whole file, and is named after it
	options Options

	locals *theory.Context // the result of Locals, once it has succeeded
}

// Load parses and resolves s.
func Load(s Source, o Options) (*File, error) {
	tree, err := s.Parse()
	if err != nil {
		return nil, err
	}
	defs, err := syntax.Resolve(tree)
	if err != nil {
		return nil, err
	}
	f := &File{Name: s.Name, Imports: tree.Imports, Warnings: tree.Warnings}
	declOf := map[*syntax.Definition]*Decl{}
	var faults []error
	for _, def := range defs {
		d := &Decl{Name: def.Decl.Name.Text, Kind: def.Decl.Kind, Pos: def.Decl.Name.Pos, protocol: def.Protocol, context: def.Context, bare: def.Decl.Bare, options: o}
		if d.Kind == syntax.SessionDecl {
			d.session, err = process.New(def.Decl)
			faults = append(faults, err)
		}
		f.Decls, declOf[def] = append(f.Decls, d), d
	}
	for i, def := range defs {
		f.Decls[i].claim = declOf[def.Claim]
	}
	return f, errors.Join(faults...)
}

// Select returns the declarations with the name. With no name it returns those
// of the kinds that a command is meant for, or all if there are none.
func (f *File) Select(name string, kinds ...syntax.DeclKind) ([]*Decl, error) {
	decls := f.Decls
	if name != "" {
		if decls = filter(decls, func(d *Decl) bool { return d.Name == name }); decls == nil {
			return nil, fmt.Errorf("%s has no declaration named %s; it has %s", f.Name, name, names(f.Decls))
		}
	}
	return prefer(decls, func(d *Decl) bool { return slices.Contains(kinds, d.Kind) }), nil
}

// SelectDistinct is Select for a command that cannot tell kinds apart. Of the
// declarations that share a name, it keeps the first.
func (f *File) SelectDistinct(name string, kinds ...syntax.DeclKind) ([]*Decl, error) {
	decls, err := f.Select(name, kinds...)
	seen := map[string]bool{}
	return filter(decls, func(d *Decl) bool {
		first := !seen[d.Name]
		seen[d.Name] = true
		return first
	}), err
}

// SelectOne is Select for a command that takes a single declaration.
func (f *File) SelectOne(name string, kinds ...syntax.DeclKind) (*Decl, error) {
	decls, err := f.SelectDistinct(name, kinds...)
	if err != nil {
		return nil, err
	}
	if len(decls) > 1 {
		return nil, fmt.Errorf("%s has several declarations (%s): choose one with --name", f.Name, names(decls))
	}
	return decls[0], nil
}

// principal returns the declarations that do not claim to follow another, or all
// of them if each one does.
func principal(decls []*Decl) []*Decl {
	return prefer(decls, func(d *Decl) bool { return d.claim == nil })
}

func filter(decls []*Decl, keep func(*Decl) bool) (kept []*Decl) {
	for _, d := range decls {
		if keep(d) {
			kept = append(kept, d)
		}
	}
	return kept
}

// prefer returns the declarations that keep accepts, or all of them if it accepts none.
func prefer(decls []*Decl, keep func(*Decl) bool) []*Decl {
	if kept := filter(decls, keep); kept != nil {
		return kept
	}
	return decls
}

func names(decls []*Decl) string {
	var list []string
	for _, d := range decls {
		list = append(list, d.Name)
	}
	return strings.Join(list, ", ")
}

// Print returns declarations as a .mpst file, with the imports of f.
func (f *File) Print(decls []*syntax.Decl) []byte {
	return syntax.Format(&syntax.File{Imports: f.Imports, Decls: decls})
}
