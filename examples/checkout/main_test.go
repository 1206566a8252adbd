package main

import (
	"context"
	"testing"

	"github.com/mpstgen/mpstgen/runtime/session"
)

func Example() {
	main()
	// Output:
	// 2 x lamp: paid 5000 cents
	// 2 x lamp: sold out
	// 1 x lamp: the card has expired
}

func rehearse(t *testing.T, roles CheckoutRoles, script CheckoutScript, opts ...session.Option) {
	t.Helper()
	coverage, err := RehearseCheckout(t.Context(), roles, script, opts...)
	if err != nil || len(coverage.Missed) > 0 {
		t.Errorf("error: %v\n%v", err, coverage)
	}
}

// Whatever the other services answer, an order is either paid or refused.
func TestOrders(t *testing.T) {
	rehearse(t, CheckoutRoles{Orders: func(ctx context.Context, s OrdersStart) (OrdersEnd, error) {
		o := &order{item: "lamp", count: 1}
		end, err := o.place(ctx, s)
		if (o.receipt == nil) == (o.refusal == "") {
			t.Errorf("the order ended as %+v", o)
		}
		return end, err
	}}, CheckoutScript{})
}

// Only shipped items leave the shelves.
func TestStock(t *testing.T) {
	w, shipped := &warehouse{shelves: map[string]int{"lamp": 10}}, 0
	rehearse(t, CheckoutRoles{Stock: w.stock},
		CheckoutScript{OrdersReserve: func(session.Cue) (string, int) { return "lamp", 3 }},
		session.WithObserver(func(e session.Event) {
			if e.Label == "Ship" {
				shipped += 3
			}
		}))
	if shipped != 9 || w.shelves["lamp"] != 1 {
		t.Errorf("%d shipped and %d left, want 9 and 1", shipped, w.shelves["lamp"])
	}
}

// With both kinds of card, payments takes every branch.
func TestPayments(t *testing.T) {
	rehearse(t, CheckoutRoles{Payments: payments}, CheckoutScript{OrdersCharge: func(cue session.Cue) (string, int) {
		return []string{"valid", "expired"}[cue.Rand.IntN(2)], 100
	}})
}
