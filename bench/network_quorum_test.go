package bench

import (
	"context"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/bench/internal/quorum"
	"github.com/mpstgen/mpstgen/runtime/session"
)

// BenchmarkQuorumWrite writes to three replicas that are all well, and to three of
// which one never answers. Each write is a session. Its time per operation is that of
// the whole session, and answer-ns/op is how long the client waits for its answer.
func BenchmarkQuorumWrite(b *testing.B) {
	type (
		client  = func(context.Context, quorum.ClientStart) (quorum.ClientEnd, error)
		replica = func(context.Context, quorum.ReplicaStart) (quorum.ReplicaEnd, error)
	)
	run := func(name string, prepare func(*testing.B, replica) (write func(client) error)) {
		for _, c := range []struct {
			name    string
			stalled int
		}{{"well", -1}, {"stalled", 0}} {
			b.Run(name+"/"+c.name, func(b *testing.B) {
				write := prepare(b, quorum.Replica(c.stalled))
				var waited time.Duration
				for b.Loop() {
					start := time.Now()
					mustSucceed(b, write(quorum.Client(func() { waited += time.Since(start) })))
				}
				b.ReportMetric(float64(waited)/float64(b.N), "answer-ns/op")
			})
		}
	}
	run("local", func(b *testing.B, r replica) func(client) error {
		return func(c client) error {
			return quorum.RunWrite(b.Context(), quorum.WriteRoles{Client: c, Leader: quorum.Leader, Replica: []replica{r, r, r}})
		}
	})
	run("tcp", func(b *testing.B, r replica) func(client) error {
		givenUp := session.WithErrorHandler(func(error) {}) // most writes give a replica up
		t := serveOverTCP(b, []string{"leader", "replica", "replica", "replica"}, func(name string, ctx context.Context, l session.Listener) error {
			if name == "leader" {
				return quorum.ServeLeader(ctx, l, quorum.Leader)
			}
			return quorum.ServeReplica(ctx, l, r, givenUp)
		})
		return func(c client) error { return quorum.RunClient(b.Context(), t, c) }
	})
}
