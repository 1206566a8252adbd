// Package spec joins the readers to the theory: it loads a protocol file in any
// language, and answers each command's question about its declarations.
package spec

import (
	"errors"
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/process"
	"github.com/mpstgen/mpstgen/theory/scribble"
	"github.com/mpstgen/mpstgen/theory/syntax"
)

// Options says how declarations are checked.
type Options struct {
	Projection theory.Projection
	Limit      theory.Limit
	// ShortNames makes diff and the editor's hover show the Go names that gen gives
	// with --names short.
	ShortNames bool
	// Prefix and Declared say that diff compares the code that gen writes with the
	// flags of these names.
	Prefix   string
	Declared bool
	// Only, if not empty, names the one declaration that will be used. The other
	// protocols of a Scribble file may then have features that cannot be read.
	Only string
	// Done, if not nil, cancels the searches by being closed.
	Done <-chan struct{}
	// ReadImport reads an imported .mpst file. If it is nil, [ReadImport] does.
	ReadImport func(path string) ([]byte, error)
}

func (o Options) checker() theory.Checker { return theory.Checker{Limit: o.Limit, Done: o.Done} }

// A File is a source whose names are resolved.
type File struct {
	Name string
	Tree *syntax.File
	// Imports holds the Go packages that this file and its .mpst imports import.
	Imports []syntax.Import
	// Decls holds the protocols, contexts and sessions. Subprotocols are not among
	// them, as each call has been replaced by the subprotocol's body.
	Decls []*Decl
	// Warnings holds the warnings about the text of the file. They affect no verdict.
	Warnings theory.Diagnostics
}

// A Decl is a protocol, a context or a session.
type Decl struct {
	Name string
	Kind syntax.DeclKind
	Pos  theory.Pos
	// Definition holds the declaration's tree and its graphs.
	Definition *syntax.Definition

	// One of the next three is set, according to the Kind.
	protocol *theory.Protocol
	context  *theory.Context
	session  *process.Session

	claim   *Decl // the P of "context C : P", if any
	options Options

	locals *theory.Context // the result of Locals, once it has succeeded
}

// Load parses and resolves s.
func Load(s Source, o Options) (*File, error) {
	if o.Only != "" && s.Language() == text.Scribble {
		// An error that matters is found again below, by reading the whole file.
		tree, _ := scribble.ParsePartial(s.Name, s.Bytes)
		if f, _ := Resolve(s.Name, tree, o); slices.ContainsFunc(f.Decls, func(d *Decl) bool { return d.Name == o.Only }) {
			return f, nil
		}
	}
	tree, err := s.Parse()
	if err != nil {
		return nil, err
	}
	return Resolve(s.Name, tree, o)
}

// Resolve reads the imports of the file that has the name and the tree, and resolves
// its names. It returns a File even with an error, without the faulty declarations.
func Resolve(name string, tree *syntax.File, o Options) (*File, error) {
	if o.ReadImport == nil {
		o.ReadImport = ReadImport
	}
	program, err := syntax.Load(tree, o.ReadImport)
	faults := []error{err}
	f := &File{Name: name, Tree: tree, Imports: program.GoImports, Warnings: tree.Warnings}
	declOf := map[*syntax.Definition]*Decl{}
	for _, def := range program.Definitions {
		d := &Decl{Name: def.Decl.Name.Text, Kind: def.Decl.Kind, Pos: def.Decl.Name.Pos, Definition: def, protocol: def.Protocol, context: def.Context, options: o}
		if d.Kind == syntax.SessionDecl {
			d.session, err = process.New(def.Decl)
			if err != nil {
				faults = append(faults, err)
				continue
			}
		}
		f.Decls, declOf[def] = append(f.Decls, d), d
	}
	for def, d := range declOf {
		d.claim = declOf[def.Claim]
	}
	return f, errors.Join(faults...)
}

// Print returns declarations as a .mpst file, with the imports of f.
func (f *File) Print(decls []*syntax.Decl) []byte {
	return syntax.Format(&syntax.File{Imports: f.Imports, Decls: decls})
}
