package syntax

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/theory"
	"github.com/mpstgen/mpstgen/theory/internal/fault"
)

// A Program is a file with its imports read and its names resolved.
type Program struct {
	// Definitions holds the protocols, contexts and sessions of the file, in source
	// order. Subprotocols are not among them: each call has been put in line.
	Definitions []*Definition
	// GoImports holds the imports of Go packages: those of the file, and then the
	// further ones of the files that it imports.
	GoImports []Import
}

// Load is like [Resolve], but first reads the .mpst files that f imports. It calls
// read once for each, with the import's path joined to the folder of the importing
// file; [os.ReadFile] will do. With a nil read, those imports are ignored.
//
// Load returns a program even with an error, which is a [theory.Diagnostics]. The
// program then lacks the declarations that are faulty or call a faulty subprotocol.
// An Invalid declaration of f is left out with no further error.
func Load(f *File, read func(path string) ([]byte, error)) (*Program, error) {
	l := &loader{
		read: read, faults: new(fault.List), units: map[string]*unit{}, goImports: map[Import]bool{},
		program: new(Program),
	}
	root := &unit{tree: f}
	if len(f.Imports) > 0 {
		l.units[filepath.Clean(f.Imports[0].Pos.File)] = root
	}
	l.load(root)
	l.program.Definitions = resolve(root, l.loaded, l.faults)
	return l.program, l.faults.Err()
}

// maxImports is the most .mpst files that one file may import, directly or not.
// Links between folders can give one file endless paths, so there must be a limit.
const maxImports = 1000

// A unit is one file of a program.
type unit struct {
	tree    *File
	imports []*unit
	// incomplete says that an imported file could not be read in full. A call of an
	// unknown subprotocol then gets no error of its own.
	incomplete bool
	// following is the import that is being loaded, if any.
	following *Import
}

// A loader reads the files of a program, depth first.
type loader struct {
	read    func(path string) ([]byte, error)
	faults  *fault.List
	program *Program

	units     map[string]*unit // by path; nil for a file that cannot be read
	loading   []*unit          // from the root to the file being loaded
	loaded    []*unit
	files     int             // how many were imported, whether or not they could be read
	bytes     int             // of all imported files
	goImports map[Import]bool // without their positions
}

func (l *loader) load(u *unit) {
	for _, imp := range u.tree.Imports {
		if key := (Import{Name: imp.Name, Path: imp.Path}); !imp.IsMpst() && !l.goImports[key] {
			l.goImports[key], l.program.GoImports = true, append(l.program.GoImports, imp)
		}
	}
	l.loading = append(l.loading, u)
	for _, imp := range u.tree.Imports {
		if !imp.IsMpst() || l.read == nil || l.faults.Stopped() {
			continue
		}
		known := l.faults.Count()
		u.following = &imp
		imported := l.follow(imp)
		if imported != nil && !slices.Contains(u.imports, imported) {
			u.imports = append(u.imports, imported)
		}
		u.incomplete = u.incomplete || imported == nil || l.faults.Count() > known
	}
	u.following, l.loading = nil, l.loading[:len(l.loading)-1]
	l.loaded = append(l.loaded, u)
}

// follow returns the file that imp names, loaded, or nil after an error.
func (l *loader) follow(imp Import) *unit {
	path := filepath.Join(filepath.Dir(imp.Pos.File), filepath.FromSlash(imp.Path))
	u, seen := l.units[path]
	switch {
	case u != nil && u.following != nil:
		l.reportCycle(u, imp)
		return nil
	case seen:
		return u
	case l.files == maxImports:
		l.faults.AddFatal(importError(fault.Limit, imp, fmt.Sprintf("more than %d files are imported", maxImports)))
		return nil
	}
	l.files++
	l.units[path] = nil
	if tree := l.parse(path, imp); tree != nil {
		u = &unit{tree: tree}
		l.units[path] = u
		l.load(u)
	}
	return u
}

// parse reads the file at path, which imp names. It returns nil if it cannot.
func (l *loader) parse(path string, imp Import) *File {
	src, err := l.read(path)
	if errors.Is(err, fs.ErrNotExist) {
		d := importError(fault.Import, imp, "there is no file "+path)
		d.Hint = "the path is relative to the folder of the importing file"
		l.faults.Add(d)
		return nil
	} else if err != nil {
		l.faults.Add(importError(fault.Import, imp, err.Error()))
		return nil
	}
	l.bytes += len(src)
	if l.bytes > text.MaxSize {
		l.faults.AddFatal(importError(fault.Limit, imp, fmt.Sprintf("the imported files are larger than %d MiB in all", text.MaxSize>>20)))
		return nil
	}
	tree, err := ParsePartial(path, src)
	faults, _ := errors.AsType[theory.Diagnostics](err)
	for _, d := range faults {
		l.faults.Add(fault.Relate(d, imp.Pos, "the file is imported here"))
	}
	return tree
}

// reportCycle records that imp leads back to start, which is still being loaded.
func (l *loader) reportCycle(start *unit, imp Import) {
	d := importError(fault.Import, imp, "the imports form a cycle")
	for _, u := range l.loading[slices.Index(l.loading, start):] {
		step := u.following
		d.Notes = append(d.Notes, fmt.Sprintf("%s imports %q", step.Pos, step.Path))
		fault.Relate(d, step.Pos, "this import is part of the cycle")
	}
	d.Hint = "move the subprotocols that these files share into a file of their own"
	l.faults.Add(d)
}

func importError(code theory.Code, imp Import, reason string) *theory.Diagnostic {
	quoted := strconv.Quote(imp.Path)
	d := fault.New(code, imp.Pos, "cannot import %s: %s", quoted, reason)
	d.End = advance(imp.Pos, quoted)
	return d
}
