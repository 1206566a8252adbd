package spec

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/mpstgen/mpstgen/theory"
)

// Faults are diagnostics that marshal to the JSON of docs/commands.md.
type Faults theory.Diagnostics

type jsonPos struct {
	File   string `json:"file"`
	Line   int    `json:"line"`
	Column int    `json:"column"`
}

type jsonFault struct {
	jsonPos
	Message  string        `json:"message"`
	Detail   string        `json:"detail,omitempty"`
	Code     theory.Code   `json:"code,omitempty"`
	Severity string        `json:"severity"`
	Span     jsonSpan      `json:"span"`
	Related  []jsonRelated `json:"related,omitempty"`
	Hint     string        `json:"hint,omitempty"`
	Run      []jsonStep    `json:"run,omitempty"`
	Loop     []jsonStep    `json:"loop,omitempty"`
	Orders   [][]jsonStep  `json:"orders,omitempty"`
}

type jsonSpan struct {
	Line      int `json:"line"`
	Column    int `json:"column"`
	EndLine   int `json:"endLine"`
	EndColumn int `json:"endColumn"`
}

type jsonRelated struct {
	jsonPos
	Message string `json:"message"`
}

type jsonStep struct {
	Kind  string   `json:"kind"`
	From  string   `json:"from,omitempty"`
	To    string   `json:"to,omitempty"`
	Label string   `json:"label,omitempty"`
	Types []string `json:"types,omitempty"`
	jsonPos
}

// jsonKinds names the kinds of steps in JSON, where the names must not change.
var jsonKinds = map[theory.Kind]string{
	theory.KindMessage: "message", theory.KindLost: "lost", theory.KindClosed: "closed",
	theory.KindEnter: "beginEach", theory.KindLeave: "endEach", theory.KindCrash: "crash",
}

// MarshalJSON returns a list with one object for each diagnostic.
func (f Faults) MarshalJSON() ([]byte, error) {
	list := make([]jsonFault, len(f))
	for i, d := range f {
		end := cmp.Or(d.End, d.Pos)
		list[i] = jsonFault{
			jsonPos:  jsonPos(d.Pos),
			Message:  d.Message,
			Detail:   strings.Join(d.Details(), "\n"),
			Code:     d.Code,
			Severity: d.Severity.String(),
			Span:     jsonSpan{d.Pos.Line, d.Pos.Column, end.Line, end.Column},
			Hint:     d.Hint,
			Run:      jsonSteps(d.Run),
			Loop:     jsonSteps(d.Loop),
		}
		for _, r := range d.Related {
			list[i].Related = append(list[i].Related, jsonRelated{jsonPos(r.Pos), r.Message})
		}
		if first, second := d.Orders[0], d.Orders[1]; first != nil || second != nil {
			list[i].Orders = [][]jsonStep{jsonSteps(first), jsonSteps(second)}
		}
	}
	return marshal(list)
}

func jsonSteps(steps []theory.Step) []jsonStep {
	list := make([]jsonStep, len(steps))
	for i, s := range steps {
		list[i] = jsonStep{Kind: jsonKinds[s.Kind], From: s.From, To: s.To, Label: s.Label, jsonPos: jsonPos(s.Pos)}
		for _, f := range s.Fields {
			list[i].Types = append(list[i].Types, f.Type)
		}
	}
	return list
}

// marshal is [json.Marshal] without the escapes for HTML, which would make the
// "->" of every message unreadable.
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
