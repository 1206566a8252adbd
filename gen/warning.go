package gen

import (
	"fmt"
	"go/build"
	"go/types"
	"maps"
	"slices"
	"strings"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/internal/model/machine"
	"github.com/mpstgen/mpstgen/internal/model/version"
	"github.com/mpstgen/mpstgen/theory"
)

// The codes of this package's diagnostics, which docs/diagnostics.md lists.
const (
	codeGoName      theory.Code = "go-name"
	codeGoImport    theory.Code = "go-import"
	codeTooLarge    theory.Code = "api-too-large"
	codePayloadType theory.Code = "payload-type"
	codeNotSendable theory.Code = "payload-not-sendable"
	codeFieldOrder  theory.Code = "field-order"
	codeNotPortable theory.Code = "payload-not-portable"
)

// protobufCodec is the import path of the codec that sends protobuf messages.
const protobufCodec = "github.com/mpstgen/mpstgen/runtime/protobuf"

func errorf(code theory.Code, pos theory.Pos, format string, args ...any) *theory.Diagnostic {
	return &theory.Diagnostic{Code: code, Pos: pos, Message: fmt.Sprintf(format, args...)}
}

func warningf(code theory.Code, pos theory.Pos, format string, args ...any) *theory.Diagnostic {
	d := errorf(code, pos, format, args...)
	d.Severity = theory.SeverityWarning
	return d
}

// warnings returns, in source order, the payloads that compile here and yet may
// cause trouble later: over a network, or in a build for another target.
func (p *payloads) warnings(pkg *goPackage, apis []*api) theory.Diagnostics {
	var list theory.Diagnostics
	protobuf := pkg.importsPath(protobufCodec)
	for _, a := range apis {
		list = append(list, a.orderWarnings()...)
		for _, m := range a.messages {
			for i := range m.Fields {
				list = append(list, p.sendWarning(m, i, protobuf))
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(p.mentioned)) {
		list = append(list, pkg.buildWarning(name, p.mentioned[name]))
	}
	list = slices.DeleteFunc(list, func(d *theory.Diagnostic) bool { return d == nil })
	slices.SortStableFunc(list, func(a, b *theory.Diagnostic) int { return a.Pos.Compare(b.Pos) })
	return list[:min(len(list), text.MaxErrors)]
}

// orderWarnings finds the places that send a message with its field names in another
// order than the table has. The table has one entry for a label and its types, so
// processes that compare names would not notice a swap in such a place.
func (a *api) orderWarnings() theory.Diagnostics {
	var list theory.Diagnostics
	warned := map[theory.Pos]bool{}
	for _, r := range a.roles {
		for _, s := range r.States {
			for _, t := range s.Transitions {
				if t.Kind != machine.Send || warned[t.Message.Pos] {
					continue
				}
				listed := a.messages[a.messageOf[t.Message.String()]]
				if name := version.MovedField(t.Message, listed); name != "" {
					d := warningf(codeFieldOrder, t.Message.Pos, "field %s of %s is in another position than in a message with the same label and types", name, listed.Label)
					d.AddNote(listed.Pos, "observers, and processes that compare their versions, see only "+version.WithFieldNames(listed))
					d.Hint = "write the fields in one order everywhere, or use two labels"
					list, warned[t.Message.Pos] = append(list, d), true
				}
			}
		}
	}
	return list
}

// sendWarning returns a warning if the default codec refuses a field of m, or nil.
// With protobuf, protobuf messages count as sendable.
func (p *payloads) sendWarning(m *theory.Message, field int, protobuf bool) *theory.Diagnostic {
	f := m.Fields[field]
	goType := p.types[f.Type].checked
	why := whyNotSendable(goType, protobuf, map[types.Type]bool{})
	if why == "" {
		return nil
	}
	subject := fmt.Sprintf("field %s (%s) of %s", f.Name, f.Type, m.Label)
	if m.Label == "" {
		subject = "the value " + m.String()
	} else if f.Name == "" {
		subject = fmt.Sprintf("field %d (%s) of %s", field+1, f.Type, m.Label)
	}
	d := warningf(codeNotSendable, f.Pos, "%s cannot cross a network with the default codec", subject)
	d.Notes = []string{why}
	d.Hint = "this is fine in one process; between processes, use a type that holds only exported data or has a marshaller, or choose another codec"
	if whyNotSendable(goType, true, map[types.Type]bool{}) == "" {
		d.Hint = "this is fine in one process; between processes, use the codec of package runtime/protobuf. To silence this warning, import " + protobufCodec + " in this package, as _ if need be"
	}
	return d
}

// buildWarning returns a warning if there is a target for which the output is built
// and no declaration of the name is. It returns nil for a name from elsewhere.
func (p *goPackage) buildWarning(name string, pos theory.Pos) *theory.Diagnostic {
	declarers := p.declarers[name]
	if len(declarers) == 0 || slices.ContainsFunc(declarers, func(c condition) bool { return c.String() == "" }) {
		return nil
	}
	target, found := findTarget(build.Default, append(slices.Clip(declarers), p.output), func(target build.Context) bool {
		return p.output.holds(target) && !slices.ContainsFunc(declarers, func(c condition) bool { return c.holds(target) })
	})
	if !found {
		return nil
	}
	var files []string
	for _, c := range declarers {
		files = append(files, c.filename)
	}
	d := warningf(codeNotPortable, pos, "%s is declared only in %s, so the generated file will not compile for %s", name, strings.Join(files, " and "), describeTarget(target))
	d.Hint = fmt.Sprintf("declare %s for every build, or limit the generated file with --build '%s'", name, anyOf(declarers))
	return d
}

// anyOf returns a build constraint that holds if one of the conditions does.
func anyOf(conditions []condition) string {
	var list []string
	for _, c := range conditions {
		list = append(list, c.String())
	}
	return strings.Join(list, " || ")
}
