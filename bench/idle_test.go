//go:build unix

package bench

import (
	"sync"
	"syscall"
	"testing"
	"time"
)

// BenchmarkIdleSessions holds sessions open with no message, and reports the cores
// that their heartbeats use, for 10,000 sessions with both ends in this process.
// It holds 8,000, so that their sockets fit the usual limit on open files.
func BenchmarkIdleSessions(b *testing.B) {
	const sessions = 8000
	const period = 10 * time.Second // a whole number of pings, at the default timeout
	for name, serve := range map[string]func(*testing.B, int) counterSession{"tcp": serveTCPCounter, "nats": serveNATSCounter} {
		b.Run(name, func(b *testing.B) {
			open := serve(b, 0)
			var running sync.WaitGroup
			defer running.Wait()
			measured, ready := make(chan struct{}), make(chan error, 2*sessions)
			defer close(measured)
			for range sessions {
				running.Go(func() {
					ready <- open(func(c counterClient) error {
						ready <- addOne(c, 1)
						<-measured
						return nil
					})
				})
				mustSucceed(b, <-ready)
			}
			before := cpuTime(b)
			for b.Loop() {
				time.Sleep(period)
			}
			cores := (cpuTime(b) - before).Seconds() / b.Elapsed().Seconds()
			b.ReportMetric(cores*10_000/sessions, "cores/10k-sessions")
			if len(ready) > 0 {
				b.Fatalf("a session ended early: %v", <-ready)
			}
		})
	}
}

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	mustSucceed(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
