package jobs

import (
	"context"
	"errors"
)

// Saga returns the roles of Saga.
func (p Player) Saga() SagaRoles {
	return SagaRoles{Client: p.Client, Order: p.Order, Stock: p.Stock, Payment: p.Payment, Shipping: p.Shipping}
}

// CheckSaga returns an error unless the order was confirmed, or else rejected
// with the card refunded and the stock released.
func CheckSaga(facts []string) error {
	return errors.Join(
		exactlyOne(facts, "charged"),
		exactlyOne(facts, "confirmed", "rejected"),
		exactlyOne(facts, "confirmed", "refunded"),
		exactlyOne(facts, "confirmed", "released"),
	)
}

// Client places an order, and records "confirmed" or "rejected".
func (p Player) Client(_ context.Context, s ClientStart) (ClientEnd, error) {
	placed, err := s.SendPlace("book", 1200)
	if err != nil {
		return ClientEnd{}, err
	}
	return MatchClientAfterPlace(placed,
		func(m ClientAfterPlaceConfirmed) (ClientEnd, error) { p.Record("confirmed"); return m.Next, nil },
		func(m ClientAfterPlaceRejected) (ClientEnd, error) { p.Record("rejected"); return m.Next, nil },
	)
}

// Order reserves, charges and ships, and undoes what it did if a later step fails.
func (p Player) Order(ctx context.Context, s OrderStart) (OrderEnd, error) {
	sku, cents, placed, err := s.RecvPlace()
	if err != nil {
		return OrderEnd{}, err
	}
	asked, err := placed.SendReserve(sku)
	if err != nil {
		return OrderEnd{}, err
	}
	return MatchOrderAfterReserve(asked,
		func(m OrderAfterReserveOutOfStock) (OrderEnd, error) { return m.Next.SendRejected("out of stock") },
		func(m OrderAfterReserveReserved) (OrderEnd, error) {
			charging, err := m.Next.SendCharge(cents)
			if err != nil {
				return OrderEnd{}, err
			}
			return MatchOrderAfterCharge(charging,
				func(m OrderAfterChargeDeclined) (OrderEnd, error) { return release(m.Next, "declined") },
				func(m OrderAfterChargeCharged) (OrderEnd, error) { return p.ship(ctx, m.Next, sku, m.ID) },
			)
		},
	)
}

func (p Player) ship(ctx context.Context, s OrderAfterCharged, sku, charge string) (OrderEnd, error) {
	ctx, cancel := context.WithTimeout(ctx, p.Patience)
	defer cancel()
	asked, err := s.Until(ctx).SendShip(sku)
	if err != nil {
		return OrderEnd{}, err
	}
	return MatchOrderAfterShip(asked.Until(ctx),
		func(m OrderAfterShipShipped) (OrderEnd, error) {
			committed, err := m.Next.SendCommit()
			if err != nil {
				return OrderEnd{}, err
			}
			return committed.SendConfirmed(m.Tracking)
		},
		func(m OrderAfterShipNoCarrier) (OrderEnd, error) { return refund(m.Next, charge, "no carrier") },
		func(m OrderAfterShipLost) (OrderEnd, error) { return refund(m.Next, charge, m.Err.Error()) },
	)
}

func refund(s OrderRefund, charge, why string) (OrderEnd, error) {
	refunded, err := s.SendRefund(charge)
	if err != nil {
		return OrderEnd{}, err
	}
	return release(refunded, why)
}

func release(s OrderRelease, why string) (OrderEnd, error) {
	released, err := s.SendRelease()
	if err != nil {
		return OrderEnd{}, err
	}
	return released.SendRejected(why)
}

// Stock has every item, and records "committed" or "released".
func (p Player) Stock(_ context.Context, s StockStart) (StockEnd, error) {
	_, asked, err := s.RecvReserve()
	if err != nil {
		return StockEnd{}, err
	}
	reserved, err := asked.SendReserved()
	if err != nil {
		return StockEnd{}, err
	}
	return MatchStockAfterReserved(reserved,
		func(m StockAfterReservedCommit) (StockEnd, error) { p.Record("committed"); return m.Next, nil },
		func(m StockAfterReservedRelease) (StockEnd, error) { p.Record("released"); return m.Next, nil },
	)
}

// Payment records "charged", and then "refunded" or "kept".
func (p Player) Payment(_ context.Context, s PaymentStart) (PaymentEnd, error) {
	_, asked, err := s.RecvCharge()
	if err != nil {
		return PaymentEnd{}, err
	}
	p.Record("charged")
	charged, err := asked.SendCharged("ch_1")
	if err != nil {
		return PaymentEnd{}, err
	}
	return MatchPaymentRefund(charged,
		func(m PaymentRefundRefund) (PaymentEnd, error) { p.Record("refunded"); return m.Next, nil },
		func(m PaymentRefundClosed) (PaymentEnd, error) { p.Record("kept"); return m.Next, nil },
	)
}

// Shipping ships every order. It is fallible, and has three steps.
func (p Player) Shipping(ctx context.Context, s ShippingStart) (ShippingEnd, error) {
	step := p.steps(ctx, "shipping")
	if err := step(); err != nil {
		return ShippingEnd{}, err
	}
	_, asked, err := s.RecvShip()
	if err != nil {
		return ShippingEnd{}, err
	}
	if err := step(); err != nil {
		return ShippingEnd{}, err
	}
	end, err := asked.SendShipped("1Z999")
	if err != nil {
		return ShippingEnd{}, err
	}
	return end, step()
}
