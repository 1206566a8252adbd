// Package v2 is the second version of the program in package v1, which it accepts.
package v2

import (
	"context"
	"fmt"
	"math/rand/v2"
)

//go:generate go tool mpstgen --names short --accept ../v1/shop.mpst shop.mpst

// Client places an order or asks for a gift, and checks what the ledger has made of it.
func Client(_ context.Context, s ClientStart) (end ClientEnd, err error) {
	var waiting ClientBook
	want := "ann pays shop 5"
	if rand.N(2) == 0 {
		waiting, err = s.SendPlace("ann", 5)
	} else {
		want = "ann gets a gift"
		waiting, err = s.SendGift("ann")
	}
	if err != nil {
		return end, err
	}
	entry, end, err := waiting.RecvDone()
	if err == nil && entry != want {
		err = fmt.Errorf("the entry is %q", entry)
	}
	return end, err
}

// Order has the ledger book an order or a gift.
func Order(_ context.Context, s OrderStart) (end OrderEnd, _ error) {
	waiting, err := MatchOrderStart(s,
		func(m OrderStartPlace) (OrderBook, error) { return m.Next.SendPay("shop", m.Buyer, m.Cents, "a note") },
		func(m OrderStartGift) (OrderBook, error) { return m.Next.SendFree(m.Buyer) },
	)
	if err != nil {
		return end, err
	}
	entry, booked, err := waiting.RecvBooked()
	if err != nil {
		return end, err
	}
	return booked.SendDone(entry)
}

// Ledger describes the payment or the gift that it gets.
func Ledger(_ context.Context, s LedgerStart) (LedgerEnd, error) {
	return MatchLedgerStart(s,
		func(m LedgerStartPay) (LedgerEnd, error) {
			return m.Next.SendBooked(fmt.Sprint(m.From, " pays ", m.To, " ", m.Cents))
		},
		func(m LedgerStartFree) (LedgerEnd, error) { return m.Next.SendBooked(m.To + " gets a gift") },
	)
}
