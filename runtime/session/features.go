package session

import "github.com/mpstgen/mpstgen/runtime/internal/wire"

// The additions to the wire that a welcome may accept.
var (
	allFeatures          = wire.Features{wire.FeatureClosing, wire.FeatureLosses, wire.FeatureReuse}
	featuresWithoutReuse = wire.Features{wire.FeatureClosing, wire.FeatureLosses}
)

// tracksEnds reports whether some role is optional or fallible, so that roles must
// know which of their peers have finished. Versions that may meet agree on this.
func (p *Protocol) tracksEnds() bool { return p.derived().tracksEnds }

// requiredFeatures returns the additions to the wire that the protocol cannot do without.
func (p *Protocol) requiredFeatures() wire.Features {
	if !p.tracksEnds() {
		return nil
	}
	for role := range p.Roles {
		if p.fallible(role) {
			return wire.Features{wire.FeatureClosing, wire.FeatureLosses}
		}
	}
	return wire.Features{wire.FeatureClosing}
}

// checkFeatures refuses a peer that lacks a feature that the protocol requires.
func (p *Protocol) checkFeatures(agreed wire.Features) error {
	for _, f := range p.requiredFeatures() {
		if !agreed.Has(f) {
			return wire.Refusef("it lacks the wire feature %q, which the protocol needs", f)
		}
	}
	return nil
}
