// Service is an ordinary HTTP service that gains one protocol. The protocol shares
// the service's port, an interceptor checks a bearer token, and both ends of a
// session are in one trace. The program also plays the client, and prints the trace.
package main

//go:generate go tool mpstgen --names short quote.mpst

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/mpstgen/mpstgen/runtime/otel"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/ws"
)

// token stands for a secret. A real service would get it from its configuration,
// and serve with TLS.
const token = "example-token"

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	spans := tracetest.NewInMemoryExporter()
	telemetry := otel.WithTelemetry(otel.Config{TracerProvider: sdktrace.NewTracerProvider(sdktrace.WithSyncer(spans))})

	port, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	quotes := ws.NewListener(ws.Config{})
	server := &http.Server{Handler: routes(quotes), ReadHeaderTimeout: 10 * time.Second}
	go server.Serve(port)
	defer server.Close()

	serving, stop := context.WithCancel(ctx)
	served := make(chan error)
	go func() {
		served <- ServeSeller(serving, quotes, seller,
			telemetry,
			session.WithInterceptor(authenticate),
			session.WithErrors(errUnauthenticated),
			session.WithErrorHandler(func(error) {}), // the client prints them
		)
	}()
	err = useService(ctx, "http://"+port.Addr().String(), telemetry)
	stop()
	if err := errors.Join(err, <-served); err != nil {
		return err
	}
	fmt.Println("trace:")
	printTrace(spans.GetSpans(), "Quote")
	return nil
}

// useService calls the plain route, and then opens a session with a wrong token and
// one with the right token. It traces the second.
func useService(ctx context.Context, url string, telemetry session.Option) error {
	response, err := http.Get(url + "/health")
	if err != nil {
		return err
	}
	defer response.Body.Close()
	health, err := io.ReadAll(response.Body)
	if err != nil {
		return err
	}
	fmt.Printf("health: %s\n", health)

	transport := ws.NewTransport(ws.Config{Peers: map[string]string{"seller": url + "/quote"}})
	defer transport.Close()
	ctx, cancel := context.WithTimeout(ctx, time.Minute) // the seller's context gets it too
	defer cancel()
	buy := func(token string, opts ...session.Option) error {
		return RunBuyer(ctx, transport, buyer, append(opts,
			session.WithMetadata("authorization", "Bearer "+token),
			session.WithErrors(errUnauthenticated),
		)...)
	}
	err = buy("a guess")
	fmt.Printf("with a wrong token: %v (errors.Is: %t)\n", err, errors.Is(err, errUnauthenticated))
	return buy(token, telemetry)
}

func buyer(_ context.Context, s BuyerStart) (BuyerEnd, error) {
	asked, err := s.SendAsk("lamp")
	if err != nil {
		return BuyerEnd{}, err
	}
	cents, quoted, err := asked.RecvPrice()
	if err != nil {
		return BuyerEnd{}, err
	}
	if cents > 1000 {
		return quoted.SendLeave()
	}
	bought, err := quoted.SendBuy()
	if err != nil {
		return BuyerEnd{}, err
	}
	receipt, end, err := bought.RecvReceipt()
	if err == nil {
		fmt.Println("receipt:", receipt)
	}
	return end, err
}
