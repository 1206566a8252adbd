package randtype_test

import (
	"strings"
	"testing"

	"github.com/mpstgen/mpstgen/internal/test/randtype"
)

// A property test is only as good as its inputs, so each form must be common.
func TestFormsOccur(t *testing.T) {
	const samples = 200
	for form, text := range map[randtype.Forms]string{
		randtype.Receivers: "choice {", randtype.Optional: "?", randtype.Each: "each ", randtype.Losses: "if lost",
	} {
		count := 0
		for seed := range uint64(samples) {
			p := randtype.Protocol(seed, randtype.Options{Forms: randtype.AllForms})
			if strings.Contains(randtype.ProtocolText(randtype.MutateProtocol(seed, p, form)), text) {
				count++
			}
		}
		if count < samples/10 {
			t.Errorf("only %d of %d protocols have %q", count, samples, text)
		}
	}
}
