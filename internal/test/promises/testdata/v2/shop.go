package main

//go:generate go tool mpstgen shop.mpst

import (
	"context"
	"fmt"
)

func buyer(_ context.Context, s BuyerStart) (BuyerEnd, error) {
	var try BuyerLoginTry = s
	var asked BuyerLoginAfterPassword = must(try.SendPassword("open"))
	var in BuyerNext = must(asked.Recv()).(BuyerLoginAfterPasswordWelcome).Next
	for _, item := range []string{"tea", "urn"} {
		in = must(MatchBuyerNextAfterFind(must(in.SendFind(item)),
			func(m BuyerNextAfterFindPriceFromCache) (BuyerNext, error) {
				fmt.Println(item, m.Cents, "from the cache")
				return m.Next, nil
			},
			func(m BuyerNextAfterFindPriceFromStore) (BuyerNext, error) {
				fmt.Println(item, m.Cents, "from the store")
				return m.Next, nil
			},
		))
	}
	return in.SendBye()
}

func desk(_ context.Context, s DeskLogin) (DeskEnd, error) {
	_, asked, err := s.RecvPassword()
	if err != nil {
		return DeskEnd{}, err
	}
	return LoopDeskNext(must(asked.SendWelcome()),
		func(m DeskNextFind) (DeskNext, error) {
			if m.Item == "tea" {
				return m.Next.SendFindToCache(m.Item)
			}
			return m.Next.SendFindToStore(m.Item)
		},
		func(m DeskNextBye) (DeskEnd, error) { return m.Next, nil },
	)
}

func prices(cents int) func(context.Context, CacheStart) (StoreEnd, error) {
	return func(_ context.Context, s CacheStart) (CacheEnd, error) {
		return LoopCacheNext(s,
			func(m CacheNextFind) (CacheNext, error) { return m.Next.SendPrice(cents) },
			func(m CacheNextClosed) (CacheEnd, error) { return m.Next, nil },
		)
	}
}

var _ func(BuyerAfterLoginOut) (BuyerEnd, error) = BuyerAfterLoginOut.SendSorry
