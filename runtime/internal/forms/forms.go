// Package forms has small protocols for testing transports with several peers in a
// state, optional roles and losses, and a function for each of their roles.
package forms

//go:generate go tool mpstgen --names short forms.mpst

import (
	"context"
	"fmt"
)

// A Player has a method for each role.
type Player struct {
	// At is told each event of a role, such as "cache: closed". The role fails with
	// the error that it returns. Calls may overlap.
	At func(ctx context.Context, event string) error
}

// then reports an event that follows a move, unless the move has failed.
func (p Player) then(ctx context.Context, err error, event string) error {
	if err != nil {
		return err
	}
	return p.At(ctx, event)
}

// Client returns a client that looks up the keys. The cache must answer the even
// ones, and the store the others.
func Client(keys ...int) func(context.Context, ClientStart) (ClientEnd, error) {
	return func(_ context.Context, s ClientStart) (ClientEnd, error) {
		for _, key := range keys {
			asked, err := s.SendGet(key)
			if err != nil {
				return ClientEnd{}, err
			}
			check := func(value, parity int) error {
				if value != -key || key%2 != parity {
					return fmt.Errorf("got %d for key %d from the sender of parity %d", value, key, parity)
				}
				return nil
			}
			s, err = MatchClientAfterGet(asked,
				func(m ClientAfterGetValueFromCache) (ClientNext, error) { return m.Next, check(m.N, 0) },
				func(m ClientAfterGetValueFromStore) (ClientNext, error) { return m.Next, check(m.N, 1) },
			)
			if err != nil {
				return ClientEnd{}, err
			}
		}
		return s.SendBye()
	}
}

// Router passes even keys to the cache, and odd ones to the store.
func Router(_ context.Context, s RouterStart) (RouterEnd, error) {
	return LoopRouterNext(s,
		func(m RouterNextGet) (RouterNext, error) {
			if m.Key%2 == 0 {
				return m.Next.SendGetToCache(m.Key)
			}
			return m.Next.SendGetToStore(m.Key)
		},
		func(m RouterNextBye) (RouterEnd, error) { return m.Next, nil },
	)
}

// Backend returns the cache or the store, whose events are "started" and "closed".
func (p Player) Backend(name string) func(context.Context, CacheStart) (CacheEnd, error) {
	return func(ctx context.Context, s CacheStart) (CacheEnd, error) {
		if err := p.At(ctx, name+": started"); err != nil {
			return CacheEnd{}, err
		}
		return LoopCacheNext(s,
			func(m CacheNextGet) (CacheNext, error) { return m.Next.SendValue(-m.Key) },
			func(m CacheNextClosed) (CacheEnd, error) { return m.Next, p.At(ctx, name+": closed") },
		)
	}
}

// Buyer returns a buyer that makes so many purchases.
func Buyer(purchases int) func(context.Context, BuyerStart) (BuyerEnd, error) {
	return func(_ context.Context, s BuyerStart) (BuyerEnd, error) {
		for range purchases {
			asked, err := s.SendBuy(100)
			if err == nil {
				s, err = asked.RecvSold()
			}
			if err != nil {
				return BuyerEnd{}, err
			}
		}
		return s.SendLeave()
	}
}

// Shop has the bank charge for each purchase.
func Shop(_ context.Context, s ShopStart) (ShopEnd, error) {
	return LoopShopNext(s,
		func(m ShopNextBuy) (ShopNext, error) {
			charging, err := m.Next.SendCharge(m.Cents)
			if err != nil {
				return ShopNext{}, err
			}
			paid, err := charging.RecvPaid()
			if err != nil {
				return ShopNext{}, err
			}
			return paid.SendSold()
		},
		func(m ShopNextLeave) (ShopEnd, error) { return m.Next, nil },
	)
}

// Bank has the events "paid" and "closed".
func (p Player) Bank(ctx context.Context, s BankStart) (BankEnd, error) {
	return LoopBankNext(s,
		func(m BankNextCharge) (BankNext, error) {
			next, err := m.Next.SendPaid()
			return next, p.then(ctx, err, "bank: paid")
		},
		func(m BankNextClosed) (BankEnd, error) { return m.Next, p.At(ctx, "bank: closed") },
	)
}
