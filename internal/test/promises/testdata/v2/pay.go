package main

//go:generate go tool mpstgen --prefix Old oldpay.mpst
//go:generate go tool mpstgen --accept oldpay.mpst pay.mpst

import (
	"context"
	"fmt"

	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

func payer(_ context.Context, s PayerStart) (PayerEnd, error) {
	return s.SendTransfer("bob", "ann", "rent")
}

func oldPayer(_ context.Context, s OldPayerStart) (OldPayerEnd, error) {
	return s.SendTransfer("ann", "bob", true)
}

func bank(_ context.Context, s BankStart) (BankEnd, error) {
	return MatchBankStart(s,
		func(m BankStartTransfer) (BankEnd, error) {
			fmt.Printf("from %s to %s, memo %q\n", m.From, m.To, m.Memo)
			return m.Next, nil
		},
		func(m BankStartCancel) (BankEnd, error) { return m.Next, nil },
	)
}

func oldBank(_ context.Context, s OldBankStart) (OldBankEnd, error) {
	_, _, _, end, err := s.RecvTransfer()
	return end, err
}

// meet serves the bank on the loopback, and prints whether one session with it succeeds.
func meet(serve func(context.Context, session.Listener) error, open func(session.Transport) error) {
	ctx, stop := context.WithCancel(context.Background())
	listener := must(tcp.Listen("127.0.0.1:0", tcp.Config{}))
	served := make(chan error)
	go func() { served <- serve(ctx, listener) }()
	err := open(tcp.NewTransport(tcp.Config{Peers: map[string]string{"bank": listener.Addr().String()}}))
	stop()
	<-served
	fmt.Println("admitted:", err == nil)
}

// mixVersions has an old payer meet a new bank, which is safe, and then the reverse.
func mixVersions(ctx context.Context) {
	meet(
		func(ctx context.Context, l session.Listener) error { return ServeBank(ctx, l, bank) },
		func(t session.Transport) error { return RunOldPayer(ctx, t, oldPayer) },
	)
	meet(
		func(ctx context.Context, l session.Listener) error { return ServeOldBank(ctx, l, oldBank) },
		func(t session.Transport) error { return RunPayer(ctx, t, payer) },
	)
}
