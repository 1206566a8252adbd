// Package quorum has the roles of a write that needs a majority of its replicas.
package quorum

//go:generate go tool mpstgen --names short quorum.mpst

import (
	"context"
	"errors"
	"sync/atomic"
)

// Client makes one write, and calls answered when it has the leader's answer.
func Client(answered func()) func(context.Context, ClientStart) (ClientEnd, error) {
	return func(_ context.Context, s ClientStart) (ClientEnd, error) {
		asked, err := s.SendPut("key", "value")
		if err != nil {
			return ClientEnd{}, err
		}
		defer answered()
		return MatchClientAfterPut(asked,
			func(m ClientAfterPutOk) (ClientEnd, error) { return m.Next, nil },
			func(m ClientAfterPutNoQuorum) (ClientEnd, error) { return m.Next, errors.New("no quorum") },
		)
	}
}

// Leader gives up on the other replicas as soon as a majority has stored the value.
func Leader(ctx context.Context, s LeaderStart) (LeaderEnd, error) {
	key, value, asked, err := s.RecvPut()
	if err != nil {
		return LeaderEnd{}, err
	}
	var missing atomic.Int64
	missing.Store(int64(ReplicaCount(ctx)/2 + 1))
	waiting, stopWaiting := context.WithCancel(ctx)
	defer stopWaiting()
	decided, err := asked.Each(func(_ context.Context, _ int, s LeaderAfterPutEach) (LeaderAfterPutEachEnd, error) {
		sent, err := s.Until(waiting).SendStore(key, value)
		if err != nil {
			return LeaderAfterPutEachEnd{}, err
		}
		return MatchLeaderAfterStore(sent.Until(waiting),
			func(m LeaderAfterStoreStored) (LeaderAfterPutEachEnd, error) {
				if missing.Add(-1) == 0 {
					stopWaiting()
				}
				return m.Next, nil
			},
			func(m LeaderAfterStoreFull) (LeaderAfterPutEachEnd, error) { return m.Next, nil },
			func(m LeaderAfterStoreLost) (LeaderAfterPutEachEnd, error) { return m.Next, nil },
		)
	})
	if err != nil {
		return LeaderEnd{}, err
	}
	if missing.Load() > 0 {
		return decided.SendNoQuorum()
	}
	return decided.SendOk()
}

// Replica returns a replica that stores every value, except that the member with
// the index stalled makes no move at all.
func Replica(stalled int) func(context.Context, ReplicaStart) (ReplicaEnd, error) {
	return func(ctx context.Context, s ReplicaStart) (ReplicaEnd, error) {
		if ReplicaIndex(ctx) == stalled {
			<-ctx.Done()
			return ReplicaEnd{}, ctx.Err()
		}
		_, _, asked, err := s.RecvStore()
		if err != nil {
			return ReplicaEnd{}, err
		}
		return asked.SendStored()
	}
}
