package compat

import (
	"fmt"
	"strings"

	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

const (
	// maxCompared bounds the work that a peer's description can cause. Types that
	// match are compared about once each, so only a made-up description reaches it.
	maxCompared = 1 << 16
	// maxPath bounds the nested fields that an error names.
	maxPath = 8
)

// comparePayloads returns a refusal if the receiver could not decode what the sender
// encodes, because a Go type that both protocols name alike differs between them.
func comparePayloads(sender, receiver Process) error {
	type labelAndType struct{ label, fieldType string }
	received := map[labelAndType]wire.ShapeID{}
	for _, m := range receiver.Messages {
		if m.From == sender.Role && m.To == receiver.Role {
			for _, f := range m.Fields {
				received[labelAndType{m.Label, f.Type}] = f.Shape
			}
		}
	}
	c := comparison{sender: sender, receiver: receiver, seen: map[[2]wire.ShapeID]bool{}}
	for _, m := range sender.Messages {
		if m.From != sender.Role || m.To != receiver.Role {
			continue
		}
		for _, f := range m.Fields {
			if difference := c.compare(f.Shape, received[labelAndType{m.Label, f.Type}], []string{f.Type}); difference != "" {
				return refusef("the payloads of %s differ between %s, built from %s, and %s, built from %s: %s", messageName(m),
					sender.Role, versionName(&sender.Versions[0]), receiver.Role, versionName(&receiver.Versions[0]), difference)
			}
		}
	}
	return nil
}

func messageName(m wire.Message) string {
	if m.Label == "" {
		return "[" + m.Fields[0].Type + "]"
	}
	return m.Label
}

// A comparison compares the shapes that one process sends with those that another
// receives.
type comparison struct {
	sender, receiver Process
	seen             map[[2]wire.ShapeID]bool // are taken to match, which ends a recursive type
}

// compare returns the first difference between two shapes that would fail a message,
// or "". The path holds the type and the fields that lead to them.
func (c *comparison) compare(sentID, receivedID wire.ShapeID, path []string) string {
	sent, received, pair := c.sender.Shape(sentID), c.receiver.Shape(receivedID), [2]wire.ShapeID{sentID, receivedID}
	if sent == nil || received == nil || c.seen[pair] {
		return ""
	}
	c.seen[pair] = true
	if len(c.seen) > maxCompared {
		return "the types are too intricate to compare"
	}
	if sent.Kind != received.Kind {
		return fmt.Sprintf("%s is %s at %s and %s at %s", pathName(path), sent.Kind, c.sender.Role, received.Kind, c.receiver.Role)
	}
	if difference := c.compare(sent.Key, received.Key, path); difference != "" {
		return difference
	}
	if difference := c.compare(sent.Elem, received.Elem, path); difference != "" {
		return difference
	}
	return c.compareFields(sent.Fields, received.Fields, path)
}

// compareFields allows a field that only one end has, if it is optional there.
func (c *comparison) compareFields(sent, received []wire.Field, path []string) string {
	const onlyOne = "only %s has %s, and has not tagged it mpst:\"optional\""
	unmatched := map[string]wire.Field{}
	for _, f := range received {
		unmatched[f.Name] = f
	}
	for _, f := range sent {
		other, matched := unmatched[f.Name]
		delete(unmatched, f.Name)
		switch path := append(path, f.Name); {
		case !matched && !f.Optional:
			return fmt.Sprintf(onlyOne, c.sender.Role, pathName(path))
		case matched && f.Optional && !other.Optional:
			return fmt.Sprintf("%s may leave out %s, which %s requires", c.sender.Role, pathName(path), c.receiver.Role)
		default:
			if difference := c.compare(f.Shape, other.Shape, path); difference != "" {
				return difference
			}
		}
	}
	for _, f := range received {
		if _, ok := unmatched[f.Name]; ok && !f.Optional {
			return fmt.Sprintf(onlyOne, c.receiver.Role, pathName(append(path, f.Name)))
		}
	}
	return ""
}

func pathName(path []string) string {
	if len(path) > maxPath {
		return path[0] + "..." + strings.Join(path[len(path)-maxPath+1:], ".")
	}
	return strings.Join(path, ".")
}
