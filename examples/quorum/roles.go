package main

//go:generate go tool mpstgen --names short quorum.mpst

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

// patience is how long the leader waits for a majority.
const patience = time.Minute

// An entry is what a client writes.
type entry struct{ key, value string }

func (e entry) client(ctx context.Context, s ClientStart) (ClientEnd, error) {
	fmt.Printf("client: writes %s = %s\n", e.key, e.value)
	asked, err := s.SendPut(e.key, e.value)
	if err != nil {
		return ClientEnd{}, err
	}
	return MatchClientAfterPut(asked,
		func(m ClientAfterPutOk) (ClientEnd, error) {
			fmt.Println("  client: a majority has", e.key)
			return m.Next, nil
		},
		func(m ClientAfterPutNoQuorum) (ClientEnd, error) {
			fmt.Println("  client: too few have", e.key)
			return m.Next, nil
		},
	)
}

func leader(ctx context.Context, s LeaderStart) (LeaderEnd, error) {
	key, value, asked, err := s.RecvPut()
	if err != nil {
		return LeaderEnd{}, err
	}
	majority := int64(ReplicaCount(ctx)/2 + 1)
	var stored atomic.Int64
	// When waiting ends, the leader gives up on each replica that has not answered.
	waiting, stopWaiting := context.WithTimeout(ctx, patience)
	defer stopWaiting()
	decided, err := asked.Each(func(_ context.Context, member int, s LeaderAfterPutEach) (LeaderAfterPutEachEnd, error) {
		sent, err := s.Until(waiting).SendStore(key, value)
		if err != nil {
			return LeaderAfterPutEachEnd{}, err
		}
		return MatchLeaderAfterStore(sent.Until(waiting),
			func(m LeaderAfterStoreStored) (LeaderAfterPutEachEnd, error) {
				if stored.Add(1) == majority {
					stopWaiting()
				}
				return m.Next, nil
			},
			func(m LeaderAfterStoreFull) (LeaderAfterPutEachEnd, error) { return m.Next, nil },
			func(m LeaderAfterStoreLost) (LeaderAfterPutEachEnd, error) {
				fmt.Println("  leader: goes on without replica", member)
				return m.Next, nil
			},
		)
	})
	if err != nil {
		return LeaderEnd{}, err
	}
	if stored.Load() < majority {
		return decided.SendNoQuorum()
	}
	return decided.SendOk()
}

// A store is the data of one replica.
type store struct {
	// stalled makes the replica stop answering.
	stalled atomic.Bool

	mu   sync.Mutex
	data map[string]string
}

func newStore() *store { return &store{data: map[string]string{}} }

func (st *store) replica(ctx context.Context, s ReplicaStart) (ReplicaEnd, error) {
	if st.stalled.Load() {
		<-ctx.Done()
		return ReplicaEnd{}, ctx.Err()
	}
	key, value, asked, err := s.RecvStore()
	if err != nil {
		return ReplicaEnd{}, err
	}
	st.mu.Lock()
	st.data[key] = value
	st.mu.Unlock()
	return asked.SendStored()
}
