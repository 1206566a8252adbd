package rollout

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/mpstgen/mpstgen/runtime/session"
)

// payer returns a role of "client -> server: Pay(from, to string)". If swapped is set,
// it has Pay(to, from string) and accepts the other. The fingerprint is the same.
func payer(role int, swapped, released bool) program {
	type payload struct{ First, Second string }
	from, to := session.Field{Name: "from", Type: "string"}, session.Field{Name: "to", Type: "string"}
	p := &session.Protocol{Name: "Bank", Fingerprint: "f00d", Messages: []session.Message{session.NewMessage[payload]("Pay", from, to)}}
	for i, name := range []string{"client", "server"} {
		p.Roles = append(p.Roles, session.Role{Name: name, States: []session.State{{Send: i == 0, Peer: 1 - i, Branches: []session.Branch{{Next: 1}}}, {}}})
	}
	want := payload{"ann", "bob"}
	if swapped {
		want, p.Messages[0] = payload{"bob", "ann"}, session.NewMessage[payload]("Pay", to, from)
		p.Versions = []session.ProtocolVersion{{Fingerprint: "f00d"}, {
			Fingerprint: "f00d", Messages: []session.Signature{{Label: "Pay", Fields: []session.Field{from, to}}}, Pairs: [][2]int{{0, 1}},
			Layouts: []session.Layout{{From: 0, To: 1, Fields: []session.LayoutField{{Index: 1}, {Index: 0}}}},
		}}
	}
	player := tableProgram(p, role, func(_ context.Context, t session.Token) (session.Token, error) {
		if role == 0 {
			return session.Send(t, 0, want)
		}
		got, end, err := session.Recv[payload](t)
		if err == nil && got != want {
			err = fmt.Errorf("got %v, want %v", got, want)
		}
		return end, err
	})
	player.released = released
	return player
}

func TestSwappedFieldsAreMatchedByName(t *testing.T) {
	for opener := range 2 {
		for name, mix := range map[string][2]program{
			"both new":        {payer(0, true, false), payer(1, true, false)},
			"old client":      {payer(0, false, false), payer(1, true, false)},
			"old server":      {payer(0, true, false), payer(1, false, false)},
			"released client": {payer(0, false, true), payer(1, true, false)},
			"released server": {payer(0, true, false), payer(1, false, true)},
		} {
			reported, err := meet(t, []program{mix[opener], mix[1-opener]})
			if err := errors.Join(append(reported, err)...); err != nil {
				t.Errorf("%s, opened by %s: %v", name, mix[opener].role, err)
			}
		}
	}
}
