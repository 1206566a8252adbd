// Package git reads files as they were in a revision of a git repository. It runs
// the git command directly, and never through a shell.
package git

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/mpstgen/mpstgen/internal/base/text"
)

// A Revision is the tree of files of one commit.
//
// Its files have names such as "main:/proto/shop.mpst", in which the revision takes
// the place of the repository's root folder. A relative path can be joined to such
// a name as to any other, and no name is that of a file in the working tree.
type Revision struct {
	dir  string // a folder of the working tree, in which git is run
	root string // the start of every name, such as "main:"
	tree string // the hash of the tree
}

// Open finds rev in the repository that holds the file at path. It also returns the
// name that this file has in the revision.
func Open(rev, path string) (r *Revision, name string, err error) {
	r = &Revision{dir: filepath.Dir(path), root: filepath.Clean(rev + ":")}
	prefix, err := r.output("rev-parse", "--show-prefix")
	if err != nil {
		return nil, "", err
	}
	// After --end-of-options, a revision that begins with a dash is no flag of git's.
	// Once it is a hash, nothing that is added to it can be read as a part of it.
	hash, err := r.output("rev-parse", "--verify", "--quiet", "--end-of-options", rev)
	if err == nil {
		r.tree, err = r.output("rev-parse", "--verify", "--quiet", "--end-of-options", hash+"^{tree}")
	}
	if err != nil {
		return nil, "", fmt.Errorf("git has no revision %q; in a shallow clone, fetch it first", rev)
	}
	return r, filepath.Join(r.root, prefix, filepath.Base(path)), nil
}

// Read returns the contents of the file that has the name, following symbolic links
// inside the repository. A missing file gives an error that is [fs.ErrNotExist].
func (r *Revision) Read(name string) ([]byte, error) {
	path, inside := strings.CutPrefix(name, r.root+string(filepath.Separator))
	if !inside || strings.ContainsAny(path, "\r\n") {
		return nil, fmt.Errorf("%s is outside the repository", name)
	}
	cmd := r.command("cat-file", "--batch", "--follow-symlinks")
	cmd.Stdin = strings.NewReader(r.tree + ":" + filepath.ToSlash(path) + "\n")
	out, err := cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	contents, err := readBlob(bufio.NewReader(out))
	// With its output closed, git stops even if the file was too large to read.
	out.Close()
	cmd.Wait() // readBlob has seen any failure, as an answer that is cut short
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: name, Err: err}
	}
	return contents, nil
}

// readBlob reads one answer of "git cat-file --batch": a line with the hash, the
// type and the size of the object, and then its bytes.
func readBlob(answer *bufio.Reader) ([]byte, error) {
	header, err := answer.ReadString('\n')
	if err != nil {
		return nil, fmt.Errorf("git gave no answer: %w", err)
	}
	fields := strings.Fields(header)
	if len(fields) != 3 || fields[1] != "blob" {
		return nil, fs.ErrNotExist
	}
	size, err := strconv.ParseUint(fields[2], 10, 64)
	if err != nil {
		return nil, fs.ErrNotExist // the line was "NAME missing", for a name with spaces
	}
	if size > text.MaxSize {
		return nil, text.ErrTooLarge
	}
	contents := make([]byte, size)
	_, err = io.ReadFull(answer, contents)
	return contents, err
}

func (r *Revision) command(args ...string) *exec.Cmd {
	cmd := exec.Command("git", args...)
	cmd.Dir = r.dir
	return cmd
}

// output runs git, and returns the one line that it prints.
func (r *Revision) output(args ...string) (string, error) {
	out, err := r.command(args...).Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return "", fmt.Errorf("git: %s", cmp.Or(string(bytes.TrimSpace(exit.Stderr)), exit.Error()))
	}
	return strings.TrimSuffix(string(out), "\n"), err
}
