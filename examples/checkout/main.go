// Checkout places orders with three services that talk over NATS. They share a
// process here, but only the NATS server joins them.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"sync"

	natsgo "github.com/nats-io/nats.go"

	"github.com/mpstgen/mpstgen/examples/internal/natsdemo"
	"github.com/mpstgen/mpstgen/runtime/nats"
)

var url = flag.String("nats", "", "the `URL` of a NATS server; by default one is started")

var config = nats.Config{Namespace: "checkout"}

func main() {
	flag.Parse()
	if err := run(context.Background(), *url); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, url string) error {
	if url == "" {
		server, err := natsdemo.Start()
		if err != nil {
			return err
		}
		defer server.Shutdown()
		url = server.ClientURL()
	}
	nc, err := natsgo.Connect(url)
	if err != nil {
		return err
	}
	defer nc.Close()
	stockListener, err := nats.Listen(nc, "stock", config)
	if err != nil {
		return err
	}
	paymentsListener, err := nats.Listen(nc, "payments", config)
	if err != nil {
		return err
	}

	var services sync.WaitGroup
	defer services.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	w := &warehouse{prices: map[string]int{"lamp": 2500}, shelves: map[string]int{"lamp": 3}}
	services.Go(func() { report(ServeStock(ctx, stockListener, w.stock)) })
	services.Go(func() { report(ServePayments(ctx, paymentsListener, payments)) })

	for _, o := range []*order{
		{item: "lamp", count: 2, card: "valid"},
		{item: "lamp", count: 2, card: "valid"},
		{item: "lamp", count: 1, card: "expired"},
	} {
		if err := RunOrders(ctx, nats.NewTransport(nc, config), o.place); err != nil {
			return err
		}
		if o.receipt != nil {
			fmt.Printf("%d x %s: paid %d cents\n", o.count, o.item, o.receipt.Cents)
		} else {
			fmt.Printf("%d x %s: %s\n", o.count, o.item, o.refusal)
		}
	}
	return nil
}

func report(err error) {
	if err != nil {
		log.Print(err)
	}
}
