// Package v1 is the first version of a program of three roles.
package v1

import (
	"context"
	"fmt"
)

//go:generate go tool mpstgen --names short shop.mpst

// Client places an order, and checks what the ledger has made of it.
func Client(_ context.Context, s ClientStart) (end ClientEnd, _ error) {
	waiting, err := s.SendPlace("ann", 5)
	if err != nil {
		return end, err
	}
	entry, end, err := waiting.RecvDone()
	if err == nil && entry != "ann pays shop 5" {
		err = fmt.Errorf("the entry is %q", entry)
	}
	return end, err
}

// Order has the ledger book an order.
func Order(_ context.Context, s OrderStart) (end OrderEnd, _ error) {
	buyer, cents, paying, err := s.RecvPlace()
	if err != nil {
		return end, err
	}
	waiting, err := paying.SendPay(buyer, "shop", cents)
	if err != nil {
		return end, err
	}
	entry, _, booked, err := waiting.RecvBooked()
	if err != nil {
		return end, err
	}
	return booked.SendDone(entry)
}

// Ledger describes the payment that it gets.
func Ledger(_ context.Context, s LedgerStart) (end LedgerEnd, _ error) {
	from, to, cents, booking, err := s.RecvPay()
	if err != nil {
		return end, err
	}
	return booking.SendBooked(fmt.Sprint(from, " pays ", to, " ", cents), 1)
}
