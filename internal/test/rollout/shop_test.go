package rollout

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"testing"

	v1 "github.com/mpstgen/mpstgen/internal/test/rollout/v1"
	v2 "github.com/mpstgen/mpstgen/internal/test/rollout/v2"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// shop has the client, the order and the ledger of each version.
var shop = map[byte][]program{
	'1': {
		newProgram("client", v1.Client, v1.RunClient, v1.ServeClient),
		newProgram("order", v1.Order, v1.RunOrder, v1.ServeOrder),
		newProgram("ledger", v1.Ledger, v1.RunLedger, v1.ServeLedger),
	},
	'2': {
		newProgram("client", v2.Client, v2.RunClient, v2.ServeClient),
		newProgram("order", v2.Order, v2.RunOrder, v2.ServeOrder),
		newProgram("ledger", v2.Ledger, v2.RunLedger, v2.ServeLedger),
	},
}

// The client checks that each field has arrived under its name.
func TestEveryMixOfTheShop(t *testing.T) {
	// Which old role and which new one it names depends on who finds out.
	refusal := regexp.MustCompile(`built from shop.mpst \(\w+\), does not fit shop.mpst \(\w+\): ` +
		`(order does not handle Gift|ledger does not handle Free).*(client may send Gift|order may send Free)`)
	for mix, safe := range map[string]bool{"111": true, "112": true, "122": true, "222": true, "121": false, "221": false, "211": false, "212": false} {
		for opener := range 3 {
			for _, released := range []bool{false, true} {
				t.Run(fmt.Sprint(mix, "/", shop['1'][opener].role, "/released=", released), func(t *testing.T) {
					var programs []program
					for role := range 3 {
						p := shop[mix[role]][role]
						p.released = released && mix[role] == '1'
						programs = append(programs, p)
					}
					reported, err := meet(t, slices.Concat(programs[opener:], programs[:opener]))
					if safe {
						if err := errors.Join(append(reported, err)...); err != nil {
							t.Error(err)
						}
						return
					}
					if !errors.Is(err, session.ErrRefused) || !refusal.MatchString(err.Error()) {
						t.Errorf("got %v, want a refusal that matches %s", err, refusal)
					}
				})
			}
		}
	}
}
