package lsp

import (
	"maps"
	"path/filepath"
	"strings"
	"sync"
	"unicode/utf16"
	"unicode/utf8"

	"go.lsp.dev/jsonrpc2"
	"go.lsp.dev/protocol"
	"go.lsp.dev/uri"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/theory"
)

// A document is one version of a file's text, which never changes.
//
// It converts between three ways to give a place. A theory.Pos counts lines and
// characters from 1, and does not count a byte-order mark. A protocol.Position counts
// lines and UTF-16 code units from 0. An offset counts bytes of the text.
type document struct {
	uri     uri.URI
	path    string // the File of its positions
	version int32
	text    string
	// lineStarts returns the offset of each line. A line ends with CRLF, LF or CR.
	lineStarts func() []int
}

func newDocument(u uri.URI, version int32, text string) *document {
	return &document{u, pathOf(u), version, text, sync.OnceValue(func() []int {
		starts := []int{0}
		for i := range len(text) {
			if text[i] == '\n' || text[i] == '\r' && !strings.HasPrefix(text[i:], "\r\n") {
				starts = append(starts, i+1)
			}
		}
		return starts
	})}
}

// pathOf returns the path of a file. A document that is no file, such as a buffer
// that was never saved, goes by its URI.
func pathOf(u uri.URI) string {
	if u.IsFile() {
		return filepath.Clean(u.FsPath())
	}
	return string(u)
}

// line returns the offset and the text of a line, without its line end. Past the
// last line, it returns the end of the text.
func (d *document) line(index int) (start int, text string) {
	starts := d.lineStarts()
	if index >= len(starts) {
		return len(d.text), ""
	}
	end := len(d.text)
	if index+1 < len(starts) {
		end = starts[index+1]
	}
	return starts[index], strings.TrimRight(d.text[starts[index]:end], "\r\n")
}

// offset returns the offset of p. A position past the end of its line is that end.
func (d *document) offset(p protocol.Position) int {
	start, line := d.line(int(p.Line))
	units := 0
	for i, r := range line {
		if units >= int(p.Character) {
			return start + i
		}
		units += utf16.RuneLen(r)
	}
	return start + len(line)
}

// byteOrderMark may begin the text. The parser skips it.
const byteOrderMark = "\ufeff"

// pos converts a position of the protocol to one of the parser.
func (d *document) pos(p protocol.Position) theory.Pos {
	start, _ := d.line(int(p.Line))
	before := d.text[start:d.offset(p)]
	if start == 0 {
		before = strings.TrimLeft(before, byteOrderMark)
	}
	return theory.Pos{File: d.path, Line: int(p.Line) + 1, Column: utf8.RuneCountInString(before) + 1}
}

// position converts a position of the parser to one of the protocol. No place
// becomes the start of the text.
func (d *document) position(pos theory.Pos) protocol.Position {
	index := max(pos.Line-1, 0)
	start, line := d.line(index)
	characters, units := pos.Column-1, 0
	if start == 0 && characters >= 0 {
		characters += (len(line) - len(strings.TrimLeft(line, byteOrderMark))) / len(byteOrderMark)
	}
	for _, r := range line {
		if characters <= 0 {
			break
		}
		characters, units = characters-1, units+utf16.RuneLen(r)
	}
	return protocol.Position{Line: uint32(index), Character: uint32(units)}
}

// end returns the position after the last character.
func (d *document) end() protocol.Position {
	return d.position(theory.Pos{Line: len(d.lineStarts()), Column: len(d.text) + 1})
}

// span returns the range from pos up to end.
func (d *document) span(pos, end theory.Pos) protocol.Range {
	return protocol.Range{Start: d.position(pos), End: d.position(end)}
}

// replaced returns the document with other text in the range r.
func (d *document) replaced(r protocol.Range, text string) *document {
	from := d.offset(r.Start)
	return newDocument(d.uri, d.version, d.text[:from]+text+d.text[max(from, d.offset(r.End)):])
}

// A snapshot holds documents by path. They take the place of the files on disk.
type snapshot map[string]*document

// document returns the document at path. It reads a file that the snapshot lacks,
// and keeps it, so that all positions in a file refer to the same text.
func (files snapshot) document(path string) (*document, error) {
	if d := files[path]; d != nil {
		return d, nil
	}
	contents, err := spec.ReadImport(path)
	if err != nil {
		return nil, err
	}
	decoded, err := text.Decode(contents)
	if err != nil {
		return nil, err
	}
	files[path] = newDocument(uri.File(path), 0, decoded)
	return files[path], nil
}

// read is the ReadImport of [spec.Options].
func (files snapshot) read(path string) ([]byte, error) {
	d, err := files.document(path)
	if err != nil {
		return nil, err
	}
	return []byte(d.text), nil
}

// snapshotFor returns the open document at u, and a snapshot that the caller owns.
func (s *server) snapshotFor(u uri.URI) (*document, snapshot, error) {
	d := s.open[pathOf(u)]
	if d == nil {
		return nil, nil, jsonrpc2.Errorf(jsonrpc2.InvalidParams, "the document %q is not open", u)
	}
	return d, maps.Clone(s.open), nil
}
