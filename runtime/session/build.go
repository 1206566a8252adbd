package session

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
	"github.com/mpstgen/mpstgen/runtime/internal/compat"
	"github.com/mpstgen/mpstgen/runtime/internal/wire"
)

// A build is a protocol with a codec, as this process describes them to its peers.
// It is made once, and shared by all their sessions.
type build struct {
	*compat.Build
	codec string
	memo  wire.Memo
	hints []peerHint // by role
	// spare has a pool of *networkEndpoint for each role. It is nil if the codec has
	// settings, since an endpoint keeps the codec of its first session.
	spare []sync.Pool
}

// A peerHint is what earlier sessions have shown of the processes that serve a role.
// It saves a refused hello, and a wrong hint costs no more than that.
type peerHint struct {
	// fingerprint is the last that an undescribed process asked for, or nil.
	fingerprint atomic.Pointer[string]
	// differed is when a process last had another build, or nil.
	differed atomic.Pointer[time.Time]
}

// hintLifetime is how long hellos carry a description after a peer has needed it.
const hintLifetime = time.Minute

func (h *peerHint) needsDescription() bool {
	differed := h.differed.Load()
	return differed != nil && time.Since(*differed) < hintLifetime
}

// A buildKey identifies a codec among those that a protocol is used with.
type buildKey struct {
	codecType reflect.Type
	codecName string
}

// buildFor returns the protocol's build with a codec, or an error if the codec
// would lose a part of any message.
func (p *Protocol) buildFor(codec Codec) (*build, error) {
	key := buildKey{reflect.TypeOf(codec), codec.Name()}
	cached, ok := p.builds.Load(key)
	// A codec that has settings may judge a type differently each time.
	hasSettings := key.codecType.Size() > 0
	if !ok || hasSettings {
		if err := p.checkPayloads(codec); err != nil {
			return nil, err
		}
	}
	if !ok {
		described, err := compat.NewBuild(p.describe(codec))
		if err != nil {
			return nil, fmt.Errorf("session %s: %w", p.Name, err)
		}
		b := &build{Build: described, codec: key.codecName, hints: make([]peerHint, len(p.Roles))}
		if !hasSettings {
			b.spare = make([]sync.Pool, len(p.Roles))
		}
		cached, _ = p.builds.LoadOrStore(key, b)
	}
	return cached.(*build), nil
}

// describe translates the protocol's tables into names, which mean the same to a peer.
func (p *Protocol) describe(codec Codec) *wire.Description {
	own := ProtocolVersion{Fingerprint: p.Fingerprint}
	if len(p.Versions) > 0 {
		own = p.Versions[0]
	}
	own.Pairs, own.Messages = p.linkedRoles(), nil
	for _, m := range p.Messages {
		own.Messages = append(own.Messages, Signature{m.label, m.fields})
	}
	d := &wire.Description{Versions: []wire.ProtocolVersion{p.describeVersion(own)}}
	for i := 1; i < len(p.Versions); i++ {
		d.Versions = append(d.Versions, p.describeVersion(p.Versions[i]))
	}

	var types []reflect.Type
	for _, r := range p.routes() {
		m := &p.Messages[r.message]
		d.Messages = append(d.Messages, wire.Message{From: p.Roles[r.from].Name, To: p.Roles[r.to].Name, Label: m.label, Fields: describeFields(m.fields)})
		for _, v := range m.values(m.newCell()) {
			types = append(types, v.Type())
		}
	}
	var shapes []wire.ShapeID
	d.Shapes, shapes = capability.Shapes(codec, types)
	for _, m := range d.Messages {
		for i := range m.Fields {
			m.Fields[i].Shape, shapes = shapes[0], shapes[1:]
		}
	}
	return d
}

func (p *Protocol) describeVersion(v ProtocolVersion) wire.ProtocolVersion {
	described := wire.ProtocolVersion{Source: v.Source, Fingerprint: v.Fingerprint, Fields: map[string][]string{}}
	var named []string
	for _, m := range v.Messages {
		signature, names := compat.Signature(m.Label, describeFields(m.Fields)), make([]string, len(m.Fields))
		for i, f := range m.Fields {
			names[i] = f.Name
		}
		if len(names) > 1 {
			described.Fields[signature] = names
		}
		named = append(named, signature+strings.Join(names, ",")+"\n")
	}
	slices.Sort(named)
	described.Names = compat.Digest([]byte(strings.Join(named, "")))
	for _, pair := range v.Pairs {
		described.Pairs = append(described.Pairs, wire.NewPair(p.Roles[pair[0]].Name, p.Roles[pair[1]].Name))
	}
	for _, m := range v.Misfits {
		described.Misfits = append(described.Misfits, wire.Misfit{Role: p.Roles[m.Role].Name, Version: m.Version, Reason: m.Reason})
	}
	return described
}

func describeFields(fields []Field) []wire.Field {
	described := make([]wire.Field, len(fields))
	for i, f := range fields {
		described[i] = wire.Field{Name: f.Name, Type: f.Type}
	}
	return described
}

// A route is a message with its sender and its receiver.
type route struct{ from, to, message int }

// routes returns each route of a message that has fields, once.
func (p *Protocol) routes() (routes []route) {
	seen := map[route]bool{}
	for role := range p.Roles {
		for _, s := range p.Roles[role].States {
			for _, b := range s.messages() {
				r := route{s.peerOf(&b), role, b.Message}
				if s.Send {
					r.from, r.to = r.to, r.from
				}
				if s.peerOf(&b) >= 0 && len(p.Messages[b.Message].fields) > 0 && !seen[r] {
					seen[r], routes = true, append(routes, r)
				}
			}
		}
	}
	return routes
}

// peerBuild returns the build that a hello or a welcome announces. It returns nil if
// that is another than b, and comes without its description.
func (b *build) peerBuild(announced wire.Build, fingerprint string) *compat.Build {
	switch {
	case announced.Digest == b.Digest:
		return b.Build
	case announced.Digest == "":
		return compat.Undescribed(fingerprint)
	case announced.Description == nil:
		return nil
	}
	return &compat.Build{Digest: announced.Digest, Description: announced.Description}
}

// announce returns b as a hello or a welcome gives it.
func (b *build) announce(withDescription bool) wire.Build {
	if withDescription {
		return wire.Build{Digest: b.Digest, Description: b.Description}
	}
	return wire.Build{Digest: b.Digest}
}
