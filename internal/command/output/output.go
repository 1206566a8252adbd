// Package output writes files so that nothing is lost: all at once, and only
// over what mpstgen generated.
package output

import (
	"bytes"
	"errors"
	"fmt"
	"go/build"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/mpstgen/mpstgen/gen"
	"github.com/mpstgen/mpstgen/internal/base/text"
)

// Beside returns NAME.mpst.go beside the source.
func Beside(source string) string {
	return strings.TrimSuffix(source, filepath.Ext(source)) + ".mpst.go"
}

// DefaultPath is Beside, if the go command would build a file of that name.
func DefaultPath(source string) (string, error) {
	path := Beside(source)
	// A name that is built on a platform that does not exist is built on all.
	nowhere := build.Context{GOOS: "none", GOARCH: "none", OpenFile: func(string) (io.ReadCloser, error) {
		return io.NopCloser(strings.NewReader("package p")), nil
	}}
	name := filepath.Base(path)
	first, _ := utf8.DecodeRuneInString(name)
	if built, _ := nowhere.MatchFile(".", name); !built || first < utf8.RuneSelf && !text.IsWordRune(first) {
		return "", fmt.Errorf("the go command would skip or refuse %s, on some or all platforms, because of its name: rename %s, or name the output with -o", path, source)
	}
	return path, nil
}

// Current reports whether the file at path holds code. Line ends do not count,
// as git may convert them. It is an error if mpstgen did not generate the file.
func Current(path string, code []byte) (bool, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() || os.IsPathSeparator(path[len(path)-1]) {
		return false, fmt.Errorf("%s is not a regular file: name a Go file with -o", path)
	} else if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	old, err := os.ReadFile(path)
	if err != nil {
		return false, err
	}
	old = bytes.ReplaceAll(bytes.TrimPrefix(old, []byte("\ufeff")), []byte("\r\n"), []byte("\n"))
	for line := range bytes.Lines(old) {
		if string(bytes.TrimSpace(line)) == gen.Header {
			return bytes.Equal(old, code), nil
		}
		if bytes.HasPrefix(line, []byte("package ")) {
			break
		}
	}
	return false, fmt.Errorf("%s lacks the header %q, so it will not be overwritten: move it away, or choose another file with -o", path, gen.Header)
}

// Replace writes a file atomically. It keeps an old file's mode, and writes
// through a symbolic link.
func Replace(path string, data []byte) (err error) {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	// The dot hides it from the go command. Unlike CreateTemp, this obeys the umask.
	name := filepath.Join(filepath.Dir(path), fmt.Sprintf(".mpstgen-%x.tmp", rand.Uint64()))
	tmp, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	_, err = tmp.Write(data)
	if old, missing := os.Stat(path); missing == nil {
		err = errors.Join(err, tmp.Chmod(old.Mode().Perm()))
	}
	if err = errors.Join(err, tmp.Sync(), tmp.Close()); err == nil {
		err = os.Rename(name, path)
	}
	if err != nil {
		os.Remove(name)
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}
