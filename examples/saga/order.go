package main

//go:generate go tool mpstgen --names short saga.mpst

import (
	"context"
	"fmt"
	"time"
)

// An orderService leads each order through its steps, and undoes them on a failure.
type orderService struct {
	// patience is how long it waits for shipping.
	patience time.Duration
}

func (o orderService) order(ctx context.Context, s OrderStart) (OrderEnd, error) {
	sku, cents, placed, err := s.RecvPlace()
	if err != nil {
		return OrderEnd{}, err
	}
	asked, err := placed.SendReserve(sku)
	if err != nil {
		return OrderEnd{}, err
	}
	return MatchOrderReservation(asked,
		func(m OrderReservationOutOfStock) (OrderEnd, error) { return m.Next.SendRejected("out of stock") },
		func(m OrderReservationReserved) (OrderEnd, error) { return o.charge(ctx, m.Next, sku, cents) },
	)
}

func (o orderService) charge(ctx context.Context, s OrderAfterReserved, sku string, cents int) (OrderEnd, error) {
	asked, err := s.SendCharge(cents)
	if err != nil {
		return OrderEnd{}, err
	}
	return MatchOrderBilling(asked,
		func(m OrderBillingDeclined) (OrderEnd, error) { return release(m.Next, "the card was declined") },
		func(m OrderBillingCharged) (OrderEnd, error) { return o.ship(ctx, m.Next, sku, m.ID) },
	)
}

func (o orderService) ship(ctx context.Context, s OrderAfterCharged, sku, charge string) (OrderEnd, error) {
	ctx, cancel := context.WithTimeout(ctx, o.patience)
	defer cancel()
	asked, err := s.Until(ctx).SendShip(sku)
	if err != nil {
		return OrderEnd{}, err
	}
	return MatchOrderShipment(asked.Until(ctx),
		confirm,
		func(m OrderShipmentNoCarrier) (OrderEnd, error) { return refund(m.Next, charge, "no carrier") },
		func(m OrderShipmentLost) (OrderEnd, error) {
			fmt.Println("  order: shipping is lost:", m.Err)
			return refund(m.Next, charge, "shipping did not answer")
		},
	)
}

func confirm(m OrderShipmentShipped) (OrderEnd, error) {
	committed, err := m.Next.SendCommit()
	if err != nil {
		return OrderEnd{}, err
	}
	return committed.SendConfirmed(m.Tracking)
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
