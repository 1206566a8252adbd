package jobs

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"
)

// Write returns the roles of Write, with so many replicas.
func (p Player) Write(replicas int) WriteRoles {
	roles := WriteRoles{Writer: p.Writer, Leader: p.Leader}
	for range replicas {
		roles.Replica = append(roles.Replica, p.Replica)
	}
	return roles
}

// CheckWrite returns an error unless the writer got one answer, and that was Ok
// only if most of the replicas had stored the value.
func CheckWrite(facts []string, replicas int) error {
	stored := 0
	for _, fact := range facts {
		if fact == "stored" {
			stored++
		}
	}
	if slices.Contains(facts, "ok") && stored <= replicas/2 {
		return fmt.Errorf("the answer is Ok, though %d of %d replicas have the value", stored, replicas)
	}
	return exactlyOne(facts, "ok", "no quorum")
}

// Writer puts one value, and records "ok" or "no quorum".
func (p Player) Writer(_ context.Context, s WriterStart) (WriterEnd, error) {
	asked, err := s.SendPut("colour", "green")
	if err != nil {
		return WriterEnd{}, err
	}
	return MatchWriterAfterPut(asked,
		func(m WriterAfterPutOk) (WriterEnd, error) { p.Record("ok"); return m.Next, nil },
		func(m WriterAfterPutNoQuorum) (WriterEnd, error) { p.Record("no quorum"); return m.Next, nil },
	)
}

// Leader gives up on the other replicas as soon as most have stored the value.
func (p Player) Leader(ctx context.Context, s LeaderStart) (LeaderEnd, error) {
	key, value, put, err := s.RecvPut()
	if err != nil {
		return LeaderEnd{}, err
	}
	quorum := int32(ReplicaCount(ctx)/2 + 1)
	waiting, stopWaiting := context.WithTimeout(ctx, p.Patience)
	defer stopWaiting()
	var stored atomic.Int32
	counted, err := put.Each(func(_ context.Context, _ int, s LeaderAfterPutEach) (LeaderAfterPutEachEnd, error) {
		asked, err := s.Until(waiting).SendStore(key, value)
		if err != nil {
			return LeaderAfterPutEachEnd{}, err
		}
		return MatchLeaderAfterStore(asked.Until(waiting),
			func(m LeaderAfterStoreStored) (LeaderAfterPutEachEnd, error) {
				if stored.Add(1) == quorum {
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
	if stored.Load() < quorum {
		return counted.SendNoQuorum()
	}
	return counted.SendOk()
}

// Replica records "stored", and then says so. It is fallible, and has three steps.
func (p Player) Replica(ctx context.Context, s ReplicaStart) (ReplicaEnd, error) {
	step := p.steps(ctx, fmt.Sprintf("replica[%d]", ReplicaIndex(ctx)))
	if err := step(); err != nil {
		return ReplicaEnd{}, err
	}
	_, _, asked, err := s.RecvStore()
	if err != nil {
		return ReplicaEnd{}, err
	}
	if err := step(); err != nil {
		return ReplicaEnd{}, err
	}
	p.Record("stored")
	end, err := asked.SendStored()
	if err != nil {
		return ReplicaEnd{}, err
	}
	return end, step()
}
