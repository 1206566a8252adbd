// Saga places three orders. Shipping never answers for the last one, so the order
// service refunds the card and releases the stock.
//
//	go run ./examples/saga              # in one process; shipping stalls
//	go run ./examples/saga -processes   # in five processes; shipping is killed
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"time"

	"github.com/mpstgen/mpstgen/examples/internal/processes"
	"github.com/mpstgen/mpstgen/runtime/session"
)

var (
	asProcesses = flag.Bool("processes", false, "run each role as a process, and kill shipping half-way")
	patience    = flag.Duration("patience", time.Second, "how long the order service waits for shipping")
)

func main() {
	flag.Parse()
	processes.ServeIfChild(serve)
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	place := func(p purchase) error {
		stall := func(ctx context.Context) { <-ctx.Done() }
		return RunSaga(ctx, SagaRoles{
			Client: p.client, Order: orderService{*patience}.order, Stock: stock, Payment: payment, Shipping: carrier{stall}.shipping,
		})
	}
	if *asProcesses {
		group, err := processes.Start("stock", "payment", "shipping", "order")
		if err != nil {
			return err
		}
		defer group.Stop()
		transport := group.Transport()
		defer transport.Close()
		place = func(p purchase) error { return RunClient(ctx, transport, p.client) }
	}
	for _, p := range []purchase{{"lamp", 2500}, {"piano", 900000}, {"sofa", 40000}} {
		if err := place(p); err != nil {
			return err
		}
	}
	return nil
}

func serve(ctx context.Context, role string, l session.Listener) error {
	switch role {
	case "order":
		return ServeOrder(ctx, l, orderService{*patience}.order)
	case "stock":
		return ServeStock(ctx, l, stock)
	case "payment":
		return ServePayment(ctx, l, payment)
	}
	return ServeShipping(ctx, l, carrier{func(context.Context) {
		fmt.Println("  shipping: killed")
		processes.Kill()
	}}.shipping)
}
