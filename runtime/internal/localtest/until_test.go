package localtest

import (
	"context"
	"errors"
	"runtime"
	"testing"

	"github.com/mpstgen/mpstgen/runtime/session"
)

// A context that many waits share ends them in another way than one that is new for
// each wait. Whenever it ends, the items received are those whose sends succeeded.
func TestOneContextEndsALongStream(t *testing.T) {
	for round := range 4000 {
		limit, giveUp := context.WithCancel(t.Context())
		ctx, cancelSession := context.WithCancel(t.Context())
		length, failsToo := round%40, round%7 == 0
		var sent, received int
		err := RunFeed(ctx, FeedRoles{
			Publisher: func(ctx context.Context, s PublisherStart) (_ PublisherEnd, err error) {
				for {
					if sent == length {
						go giveUp()
						if failsToo {
							go cancelSession()
						}
						if round%3 == 0 {
							<-ctx.Done() // so that only the end of limit can wake the subscriber
						}
					}
					runtime.Gosched()
					if s, err = s.SendItem(sent); err != nil {
						return PublisherEnd{}, err
					}
					sent++
				}
			},
			Subscriber: func(_ context.Context, s SubscriberStart) (SubscriberEnd, error) {
				return LoopSubscriberMore(s.Until(limit),
					func(m SubscriberMoreItem) (SubscriberMore, error) {
						if m.N != received {
							t.Errorf("round %d: item %d came as number %d", round, m.N, received)
						}
						received++
						return m.Next.Until(limit), nil
					},
					func(m SubscriberMoreLost) (SubscriberEnd, error) { return m.Next, nil })
			},
		}, session.WithWindow(round/40%2))
		giveUp()
		cancelSession()
		if cancelled := failsToo && errors.Is(err, context.Canceled); !cancelled && (err != nil || sent != received) {
			t.Fatalf("round %d: outcome %v, with %d items sent and %d received", round, err, sent, received)
		}
	}
}
