package main

import (
	"context"
	"fmt"
)

// A purchase is what a client orders.
type purchase struct {
	sku   string
	cents int
}

func (p purchase) client(ctx context.Context, s ClientStart) (ClientEnd, error) {
	fmt.Println("client: orders a", p.sku)
	placed, err := s.SendPlace(p.sku, p.cents)
	if err != nil {
		return ClientEnd{}, err
	}
	return MatchClientReservation(placed,
		func(m ClientReservationConfirmed) (ClientEnd, error) {
			fmt.Println("  client: confirmed, as", m.Tracking)
			return m.Next, nil
		},
		func(m ClientReservationRejected) (ClientEnd, error) {
			fmt.Println("  client: rejected:", m.Why)
			return m.Next, nil
		},
	)
}

func stock(ctx context.Context, s StockStart) (StockEnd, error) {
	sku, asked, err := s.RecvReserve()
	if err != nil {
		return StockEnd{}, err
	}
	if sku == "piano" {
		return asked.SendOutOfStock()
	}
	fmt.Println("  stock: holds the", sku)
	held, err := asked.SendReserved()
	if err != nil {
		return StockEnd{}, err
	}
	return MatchStockBilling(held,
		func(m StockBillingCommit) (StockEnd, error) { return m.Next, nil },
		func(m StockBillingRelease) (StockEnd, error) {
			fmt.Println("  stock: releases the", sku)
			return m.Next, nil
		},
	)
}

// payment is optional, so it is called only for an order that gets this far.
func payment(ctx context.Context, s PaymentStart) (PaymentEnd, error) {
	cents, asked, err := s.RecvCharge()
	if err != nil {
		return PaymentEnd{}, err
	}
	if cents > 100000 {
		return asked.SendDeclined()
	}
	fmt.Println("  payment: charges", cents, "cents")
	charged, err := asked.SendCharged(fmt.Sprint("charge-", cents))
	if err != nil {
		return PaymentEnd{}, err
	}
	return MatchPaymentRefund(charged,
		func(m PaymentRefundRefund) (PaymentEnd, error) {
			fmt.Println("  payment: refunds", m.ID)
			return m.Next, nil
		},
		// The order service has ended with no refund, so the charge stands.
		func(m PaymentRefundClosed) (PaymentEnd, error) { return m.Next, nil },
	)
}

// A carrier ships everything but a sofa, for which it calls breakDown.
type carrier struct {
	breakDown func(context.Context)
}

func (c carrier) shipping(ctx context.Context, s ShippingStart) (ShippingEnd, error) {
	sku, asked, err := s.RecvShip()
	if err != nil {
		return ShippingEnd{}, err
	}
	if sku == "sofa" {
		c.breakDown(ctx)
	}
	return asked.SendShipped("parcel-" + sku)
}
