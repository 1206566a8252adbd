package jobs

import "context"

// Hold returns the roles of Hold.
func (p Player) Hold() HoldRoles { return HoldRoles{Guest: p.Guest, Desk: p.Desk, Seats: p.Seats} }

// CheckHold returns an error unless the seat was either sold or freed.
func CheckHold(facts []string) error { return exactlyOne(facts, "sold", "freed") }

// Guest picks a seat and pays. It is fallible, and has four steps.
func (p Player) Guest(ctx context.Context, s GuestStart) (GuestEnd, error) {
	step := p.steps(ctx, "guest")
	if err := step(); err != nil {
		return GuestEnd{}, err
	}
	picked, err := s.SendPick(7)
	if err != nil {
		return GuestEnd{}, err
	}
	if err := step(); err != nil {
		return GuestEnd{}, err
	}
	held, err := picked.RecvHeld()
	if err != nil {
		return GuestEnd{}, err
	}
	if err := step(); err != nil {
		return GuestEnd{}, err
	}
	end, err := held.SendPay()
	if err != nil {
		return GuestEnd{}, err
	}
	return end, step()
}

// Desk holds the seat until the guest pays or is lost.
func (p Player) Desk(ctx context.Context, s DeskStart) (DeskEnd, error) {
	seat, picked, err := s.RecvPick()
	if err != nil {
		return DeskEnd{}, err
	}
	holding, err := picked.SendHold(seat)
	if err != nil {
		return DeskEnd{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, p.Patience)
	defer cancel()
	told, err := holding.Until(ctx).SendHeld()
	if err != nil {
		return DeskEnd{}, err
	}
	return MatchDeskAfterHeld(told.Until(ctx),
		func(m DeskAfterHeldPay) (DeskEnd, error) { return m.Next.SendSell() },
		func(m DeskAfterHeldLost) (DeskEnd, error) { return m.Next.SendFree() },
	)
}

// Seats records "held", and then "sold" or "freed".
func (p Player) Seats(_ context.Context, s SeatsStart) (SeatsEnd, error) {
	_, held, err := s.RecvHold()
	if err != nil {
		return SeatsEnd{}, err
	}
	p.Record("held")
	return MatchSeatsAfterHold(held,
		func(m SeatsAfterHoldSell) (SeatsEnd, error) { p.Record("sold"); return m.Next, nil },
		func(m SeatsAfterHoldFree) (SeatsEnd, error) { p.Record("freed"); return m.Next, nil },
	)
}
