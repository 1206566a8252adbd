package jobs

import "context"

func limitDropped(ctx context.Context, s BossNext) (BossStartEachEnd, error) {
	s.Until(ctx) // want "the result of Until is dropped"
	return s.SendDrain()
}

func limitedTwice(ctx context.Context, s BossNext) (BossStartEachEnd, error) {
	if _, err := s.Until(ctx).SendDrain(); err != nil {
		return BossStartEachEnd{}, err
	}
	return s.Until(ctx).SendDrain() // want "state BossNext is used twice"
}

func omitsLost(s BossAfterJob) (BossStartEachEnd, error) {
	msg, err := s.Recv()
	if err != nil {
		return BossStartEachEnd{}, err
	}
	switch m := msg.(type) { // want "omits Lost: add a case for BossAfterJobLost"
	case BossAfterJobDone:
		return m.Next.SendDrain()
	}
	panic(msg)
}

func omitsClosed(s CacheStart) (CacheNext, error) {
	msg, err := s.Recv()
	if err != nil {
		return CacheNext{}, err
	}
	switch m := msg.(type) { // want "omits Closed: add a case for CacheNextClosed"
	case CacheNextGet:
		return m.Next.SendHit()
	}
	panic(msg)
}

func omitsSender(s ClientAfterGet) (ClientNext, error) {
	msg, err := s.Recv()
	if err != nil {
		return ClientNext{}, err
	}
	switch m := msg.(type) { // want "omits HitFromStore"
	case ClientAfterGetHitFromCache:
		return m.Next, nil
	}
	panic(msg)
}

func bothReceivers(s RouterAfterGet) (RouterNext, error) {
	if _, err := s.SendGetToCache(); err != nil {
		return RouterNext{}, err
	}
	return s.SendGetToStore() // want "used twice"
}

func idleMember(s BossStart) error {
	_, err := s.Each(func(ctx context.Context, member int, s BossStartEach) (BossStartEachEnd, error) { // want "is dropped: nothing keeps this result"
		if member == 0 {
			return BossStartEachEnd{}, nil // want "forged state BossStartEachEnd is returned with a nil error, and state BossNext is dropped"
		}
		return s.SendDrain()
	})
	return err
}

func membersShareState(s BossStart, shared RouterAfterGet) (BossEnd, error) {
	after, err := s.Each(func(ctx context.Context, member int, s BossStartEach) (BossStartEachEnd, error) {
		if _, err := shared.SendGetToCache(); err != nil { // want "each time this code runs" "dropped"
			return BossStartEachEnd{}, err
		}
		return s.SendDrain()
	})
	if err != nil {
		return BossEnd{}, err
	}
	return after.SendThanks()
}

func eachTwice(s BossStart) (BossEnd, error) {
	drain := func(ctx context.Context, member int, s BossStartEach) (BossStartEachEnd, error) { return s.SendDrain() }
	if _, err := s.Each(drain); err != nil {
		return BossEnd{}, err
	}
	after, err := s.Each(drain) // want "used by Each after it was spent"
	if err != nil {
		return BossEnd{}, err
	}
	return after.SendThanks()
}
