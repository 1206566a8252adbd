package main

import (
	"context"
	"crypto/subtle"
	"errors"
	"fmt"
	"net/http"

	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/ws"
)

// errUnauthenticated keeps its identity across the wire, because both ends give it
// to session.WithErrors.
var errUnauthenticated = errors.New("unauthenticated")

// routes returns the service's handler. The protocol is one route among the others.
func routes(quotes *ws.Listener) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /health", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "ok") })
	mux.Handle("/quote", quotes)
	return mux
}

type customerKey struct{}

// authenticate refuses a session that lacks the bearer token, and otherwise tells
// the role whose token it is.
func authenticate(ctx context.Context, next func(context.Context) error) error {
	given := session.InfoFrom(ctx).Metadata["authorization"]
	if subtle.ConstantTimeCompare([]byte(given), []byte("Bearer "+token)) != 1 {
		return errUnauthenticated
	}
	return next(context.WithValue(ctx, customerKey{}, "account 17"))
}

func seller(ctx context.Context, s SellerStart) (SellerEnd, error) {
	item, asked, err := s.RecvAsk()
	if err != nil {
		return SellerEnd{}, err
	}
	cents := 100 * len(item)
	quoted, err := asked.SendPrice(cents)
	if err != nil {
		return SellerEnd{}, err
	}
	return MatchSellerAfterPrice(quoted,
		func(m SellerAfterPriceBuy) (SellerEnd, error) {
			return m.Next.SendReceipt(fmt.Sprintf("%s for %d cents, to %s", item, cents, ctx.Value(customerKey{})))
		},
		func(m SellerAfterPriceLeave) (SellerEnd, error) { return m.Next, nil },
	)
}
