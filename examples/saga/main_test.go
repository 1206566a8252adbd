package main

import (
	"strings"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/examples/internal/exampletest"
	"github.com/mpstgen/mpstgen/runtime/session"
)

func TestMain(m *testing.M) { exampletest.Main(m, main) }

func TestShippingIsKilled(t *testing.T) {
	out := exampletest.Output(t, "-processes", "-patience=1h")
	exampletest.InOrder(t, out, "confirmed, as parcel-lamp", "rejected: out of stock", "charges 40000", "shipping: killed", "shipping is lost")
	for _, recovery := range []string{"refunds charge-40000", "releases the sofa", "rejected: shipping did not answer"} {
		exampletest.InOrder(t, out, "shipping is lost", recovery)
	}
	if strings.Contains(out, "900000") {
		t.Errorf("the piano was charged for:\n%s", out)
	}
}

func TestShippingIsTooSlow(t *testing.T) {
	exampletest.InOrder(t, exampletest.Output(t, "-patience=0"), "orders a sofa", "shipping is lost", "refunds charge-40000")
}

// Whatever the other services do, a charge is refunded unless the order is
// confirmed. Stand-ins take the loss branch too, so nothing is killed.
func TestEachChargeIsConfirmedOrRefunded(t *testing.T) {
	counts := map[string]int{}
	coverage, err := RehearseSaga(t.Context(), SagaRoles{Order: orderService{time.Hour}.order}, SagaScript{},
		session.WithObserver(func(e session.Event) { counts[e.Label]++ }))
	if err != nil || len(coverage.Missed) > 0 {
		t.Fatalf("error: %v\n%v", err, coverage)
	}
	if counts["Charged"] != counts["Confirmed"]+counts["Refund"] || counts["Refund"] <= counts["NoCarrier"] {
		t.Errorf("messages: %v", counts)
	}
}
