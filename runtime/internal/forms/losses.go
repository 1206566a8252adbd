package forms

import (
	"context"
	"time"

	"github.com/mpstgen/mpstgen/runtime/session"
)

// Asker returns an asker that waits for the answer as long as patience says. Its
// event is "answered" or "unanswered".
func (p Player) Asker(patience func() time.Duration) func(context.Context, AskerStart) (AskerEnd, error) {
	return func(ctx context.Context, s AskerStart) (AskerEnd, error) {
		asked, err := s.SendAsk()
		if err != nil {
			return AskerEnd{}, err
		}
		waiting, cancel := context.WithTimeout(ctx, patience())
		defer cancel()
		return MatchAskerAfterAsk(asked.Until(waiting),
			func(m AskerAfterAskAnswer) (AskerEnd, error) {
				end, err := m.Next.SendAnswered()
				return end, p.then(ctx, err, "asker: answered")
			},
			func(m AskerAfterAskLost) (AskerEnd, error) {
				end, err := m.Next.SendUnanswered()
				return end, p.then(ctx, err, "asker: unanswered")
			},
		)
	}
}

// Answerer has the events "asked" and, if its answer is taken, "answered".
func (p Player) Answerer(ctx context.Context, s AnswererStart) (AnswererEnd, error) {
	asked, err := s.RecvAsk()
	if err := p.then(ctx, err, "answerer: asked"); err != nil {
		return AnswererEnd{}, err
	}
	end, err := asked.SendAnswer()
	return end, p.then(ctx, err, "answerer: answered")
}

// Witness has the event "answered" or "unanswered".
func (p Player) Witness(ctx context.Context, s WitnessStart) (WitnessEnd, error) {
	return MatchWitnessStart(s,
		func(m WitnessStartAnswered) (WitnessEnd, error) { return m.Next, p.At(ctx, "witness: answered") },
		func(m WitnessStartUnanswered) (WitnessEnd, error) { return m.Next, p.At(ctx, "witness: unanswered") },
	)
}

// Source streams until the sink is lost. Its event is the text of the loss.
func (p Player) Source(ctx context.Context, s SourceStart) (_ SourceEnd, err error) {
	for session.Lost(ctx, "sink") == nil {
		if s, err = s.SendChunk(make([]byte, 1000)); err != nil {
			return SourceEnd{}, err
		}
	}
	last, err := s.SendLast()
	if err != nil {
		return SourceEnd{}, err
	}
	return MatchSourceAfterLast(last,
		func(m SourceAfterLastThanks) (SourceEnd, error) { return m.Next, nil },
		func(m SourceAfterLastLost) (SourceEnd, error) { return m.Next, p.At(ctx, "source: "+m.Err.Error()) },
	)
}

// Sink has the event "chunk".
func (p Player) Sink(ctx context.Context, s SinkStart) (SinkEnd, error) {
	return LoopSinkNext(s,
		func(m SinkNextChunk) (SinkNext, error) { return m.Next, p.At(ctx, "sink: chunk") },
		func(m SinkNextLast) (SinkEnd, error) { return m.Next.SendThanks() },
	)
}

// Referee hears from the taker and, unless the item was missed, from the giver.
func Referee(_ context.Context, s RefereeStart) (RefereeEnd, error) {
	confirm := func(s RefereeConfirm) (RefereeEnd, error) {
		return MatchRefereeConfirm(s,
			func(m RefereeConfirmGave) (RefereeEnd, error) { return m.Next, nil },
			func(m RefereeConfirmLost) (RefereeEnd, error) { return m.Next, nil },
		)
	}
	return MatchRefereeStart(s,
		func(m RefereeStartGot) (RefereeEnd, error) { return confirm(m.Next) },
		func(m RefereeStartMissed) (RefereeEnd, error) { return m.Next, nil },
		func(m RefereeStartLost) (RefereeEnd, error) { return confirm(m.Next) },
	)
}

// Giver has the events "started" and "gave".
func (p Player) Giver(ctx context.Context, s GiverStart) (GiverEnd, error) {
	if err := p.At(ctx, "giver: started"); err != nil {
		return GiverEnd{}, err
	}
	given, err := s.SendItem()
	if err := p.then(ctx, err, "giver: gave"); err != nil {
		return GiverEnd{}, err
	}
	return given.SendGave()
}

// Taker has the event "missed" if it takes the giver for lost.
func (p Player) Taker(ctx context.Context, s TakerStart) (TakerEnd, error) {
	return MatchTakerStart(s,
		func(m TakerStartItem) (TakerEnd, error) { return m.Next.SendGot() },
		func(m TakerStartLost) (TakerEnd, error) {
			if err := p.then(ctx, context.Cause(ctx), "taker: missed"); err != nil {
				return TakerEnd{}, err
			}
			return m.Next.SendMissed()
		},
	)
}

// First has the events "sends" and "ends", as the other roles of Ring do.
func (p Player) First(ctx context.Context, s FirstStart) (FirstEnd, error) {
	if err := p.At(ctx, "first: sends"); err != nil {
		return FirstEnd{}, err
	}
	sent, err := s.SendToken()
	if err != nil {
		return FirstEnd{}, err
	}
	end, err := MatchFirstMiddle(sent,
		func(m FirstMiddleToken) (FirstEnd, error) { return m.Next, nil },
		func(m FirstMiddleLost) (FirstEnd, error) { return m.Next, nil },
	)
	return end, p.then(ctx, err, "first: ends")
}

// Second passes the token on, whether or not it has got one.
func (p Player) Second(ctx context.Context, s SecondStart) (SecondEnd, error) {
	next, err := MatchSecondStart(s,
		func(m SecondStartToken) (SecondMiddle, error) { return m.Next, nil },
		func(m SecondStartLost) (SecondMiddle, error) { return m.Next, nil },
	)
	if err := p.then(ctx, err, "second: sends"); err != nil {
		return SecondEnd{}, err
	}
	end, err := next.SendToken()
	return end, p.then(ctx, err, "second: ends")
}

// Third passes the token on, whether or not it has got one.
func (p Player) Third(ctx context.Context, s ThirdStart) (ThirdEnd, error) {
	next, err := MatchThirdStart(s,
		func(m ThirdStartToken) (ThirdBack, error) { return m.Next, nil },
		func(m ThirdStartLost) (ThirdBack, error) { return m.Next, nil },
	)
	if err := p.then(ctx, err, "third: sends"); err != nil {
		return ThirdEnd{}, err
	}
	end, err := next.SendToken()
	return end, p.then(ctx, err, "third: ends")
}
