package main

//go:generate go tool mpstgen checkout.mpst

import (
	"context"
	"sync"
	"time"
)

// A Receipt is the proof of a payment.
type Receipt struct {
	Cents int
	At    time.Time
}

// An order is one purchase, and what came of it.
type order struct {
	item  string
	count int
	card  string

	receipt *Receipt
	refusal string
}

func (o *order) place(ctx context.Context, s OrdersStart) (OrdersEnd, error) {
	asked, err := s.SendReserve(o.item, o.count)
	if err != nil {
		return OrdersEnd{}, err
	}
	return MatchOrdersReservation(asked, o.pay, func(m OrdersReservationSoldOut) (OrdersEnd, error) {
		o.refusal = "sold out"
		return m.Next, nil
	})
}

func (o *order) pay(m OrdersReservationReserved) (OrdersEnd, error) {
	charged, err := m.Next.SendCharge(o.card, m.Cents)
	if err != nil {
		return OrdersEnd{}, err
	}
	return MatchOrdersPayment(charged,
		func(m OrdersPaymentPaid) (OrdersEnd, error) {
			o.receipt = &m.Receipt
			return m.Next.SendShip()
		},
		func(m OrdersPaymentDeclined) (OrdersEnd, error) {
			o.refusal = m.Reason
			return m.Next.SendRelease()
		},
	)
}

// A warehouse serves many sessions at once, so it locks its shelves.
type warehouse struct {
	prices  map[string]int
	mu      sync.Mutex
	shelves map[string]int
}

// adjust changes the count of an item, unless too few are left.
func (w *warehouse) adjust(item string, by int) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.shelves[item]+by < 0 {
		return false
	}
	w.shelves[item] += by
	return true
}

func (w *warehouse) stock(ctx context.Context, s StockStart) (StockEnd, error) {
	item, count, asked, err := s.RecvReserve()
	if err != nil {
		return StockEnd{}, err
	}
	if count < 1 || !w.adjust(item, -count) {
		return asked.SendSoldOut()
	}
	// The items also go back if the session fails.
	shipped := false
	defer func() {
		if !shipped {
			w.adjust(item, count)
		}
	}()
	held, err := asked.SendReserved(count * w.prices[item])
	if err != nil {
		return StockEnd{}, err
	}
	return MatchStockPayment(held,
		func(m StockPaymentShip) (StockEnd, error) {
			shipped = true
			return m.Next, nil
		},
		func(m StockPaymentRelease) (StockEnd, error) { return m.Next, nil },
	)
}

func payments(ctx context.Context, s PaymentsStart) (PaymentsEnd, error) {
	card, cents, asked, err := s.RecvCharge()
	if err != nil {
		return PaymentsEnd{}, err
	}
	if card == "expired" {
		return asked.SendDeclined("the card has expired")
	}
	return asked.SendPaid(Receipt{Cents: cents, At: time.Now()})
}
