package gen_test

import (
	"crypto/sha256"
	"fmt"
	"regexp"
	"slices"
	"testing"

	"github.com/mpstgen/mpstgen/internal/command/spec"
)

func fingerprint(t *testing.T, src string) string {
	t.Helper()
	return string(regexp.MustCompile(`Fingerprint: "(\w+)"`).FindSubmatch(generate(t, src, "", spec.GenOptions{}))[1])
}

func TestFingerprint(t *testing.T) {
	base := fingerprint(t, "protocol P = rec L. c -> s { Add(x, y int): s -> c: Sum(n float); L, Bye: end }")
	for src, same := range map[string]bool{
		"// Doc.\nprotocol Q(s, c) = T where T = c -> s { Bye: end, Add(int, int): s -> c: Sum(float64); T }":                             true,
		"rec L. c -> s { Bye: end, Add(a, b int): s -> c: Sum(float); c -> s { Bye: end, Add(x, y int): s -> c: Sum(float); L } }":        true,
		"context C { c = rec L. s ! { Add(int, int): s ? Sum(float); L, Bye } s = rec L. c ? { Add(int, int): c ! Sum(float); L, Bye } }": true,
		"rec L. c -> s { Add(x, y int): s -> c: Sum(n int); L, Bye: end }":                                                                false,
		"rec L. c -> s { Add(x, y int): s -> c: Sum(n float); L, Quit: end }":                                                             false,
		"rec L. c -> z { Add(x, y int): z -> c: Sum(n float); L, Bye: end }":                                                              false,
		"c -> s { Add(x, y int): s -> c: Sum(n float); end, Bye: end }":                                                                   false,
		"protocol P(c, s[]) = rec L. c -> s { Add(x, y int): s -> c: Sum(n float); L, Bye: end }":                                         false,
	} {
		if (fingerprint(t, src) == base) != same {
			t.Errorf("the fingerprint must be the same: %t, for\n%s", same, src)
		}
	}
}

func TestASubprotocolLeavesTheFingerprint(t *testing.T) {
	called := fingerprint(t, `subprotocol Login(u, g) = rec Try. u -> g: Password(string); g -> u { Again: Try, Welcome: return In, Locked: return Out }
		protocol P = do Login(c, s) { In: c -> s: Buy, Out: end }`)
	if called != fingerprint(t, "rec L. c -> s: Password(string); s -> c { Again: L, Welcome: c -> s: Buy, Locked: end }") {
		t.Error("a call has another fingerprint than its expansion")
	}
}

// The manual's examples are also the golden values: a change to one breaks the wire.
func TestTheManualOnFingerprints(t *testing.T) {
	blocks := regexp.MustCompile("(?s)```\\w+\n(.*?)```").FindAllStringSubmatch(read(t, "../docs/fingerprint.md"), -1)
	if len(blocks) != 6 {
		t.Fatalf("found %d blocks", len(blocks))
	}
	for example := range slices.Chunk(blocks, 3) {
		src, text, digest := example[0][1], example[1][1], example[2][1]
		if got := fingerprint(t, src); got+"\n" != digest || got != fmt.Sprintf("%x", sha256.Sum256([]byte(text))) {
			t.Errorf("the fingerprint is %s", got)
		}
	}
}
