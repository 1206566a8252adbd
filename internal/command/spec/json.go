package spec

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
)

// Faults are diagnostics that marshal to JSON for editors.
type Faults theory.Diagnostics

// MarshalJSON gives each fault's place and headline, and the rest as detail.
func (f Faults) MarshalJSON() ([]byte, error) {
	type fault struct {
		File    string `json:"file"`
		Line    int    `json:"line"`
		Column  int    `json:"column"`
		Message string `json:"message"`
		Detail  string `json:"detail,omitempty"`
	}
	list := make([]fault, len(f))
	for i, d := range f {
		_, detail, _ := strings.Cut(strings.ReplaceAll(d.Error(), "\n\t", "\n"), "\n")
		list[i] = fault{d.Pos.File, d.Pos.Line, d.Pos.Column, d.Message, detail}
	}
	return marshal(list)
}

// marshal leaves the arrows of messages as they are.
func marshal[T any](value T) ([]byte, error) {
	var b bytes.Buffer
	enc := json.NewEncoder(&b)
	enc.SetEscapeHTML(false)
	err := enc.Encode(value)
	return bytes.TrimSpace(b.Bytes()), err
}

// Line returns a result as one line of JSON, or else as text.
func Line(result fmt.Stringer, asJSON bool) (string, error) {
	if !asJSON {
		return result.String(), nil
	}
	line, err := marshal(result)
	return string(line), err
}
