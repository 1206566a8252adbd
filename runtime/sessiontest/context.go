package sessiontest

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/mpstgen/mpstgen/runtime/session"
)

func testInfoReachesEveryRole(t *testing.T, network Network) {
	metadata := map[string]string{"token": "a\nb\xff", "large": strings.Repeat("\x00", 16_000)}
	infos := make(chan session.Info, 5)
	deadline := time.Now().Add(watchdog / 2)
	s := newFixture(t, network, relayRoles(func(ctx context.Context, role string, step int) error {
		if step > 0 {
			return nil
		}
		infos <- session.InfoFrom(ctx)
		// The time that the hello took is added to the deadline.
		if got, _ := ctx.Deadline(); got.Before(deadline) || got.After(deadline.Add(watchdog/4)) {
			return fmt.Errorf("its deadline is %v, want %v", got, deadline)
		}
		return nil
	}, 2))
	ctx, cancel := context.WithDeadline(t.Context(), deadline)
	defer cancel()
	if err := s.run(ctx, session.WithMetadata("token", metadata["token"]), session.WithMetadata("large", metadata["large"])); err != nil {
		t.Fatal(err)
	}
	ids := map[string]bool{}
	for range cap(infos) {
		info := receive(t, infos)
		if ids[info.ID] = true; info.ID == "" || !maps.Equal(info.Metadata, metadata) {
			t.Errorf("%s has the ID %q and %d pairs of metadata", info.Role, info.ID, len(info.Metadata))
		}
		if _, ok := info.Peers["boss"]; ok != (network != nil && info.Role != "boss") {
			t.Errorf("%s has the peers %v", info.Role, info.Peers)
		}
	}
	if len(ids) != 1 {
		t.Errorf("the roles have the IDs %v", ids)
	}
}

// failingAuditor fails with err, in a role that never talks to the opener.
func failingAuditor(err error) roleSet {
	return relayRoles(func(_ context.Context, role string, step int) error {
		if role == "auditor" && step == 1 {
			return err
		}
		return nil
	}, 1)
}

func testSentinels(t *testing.T, network Network) {
	other := errors.New("another sentinel")
	s := newFixture(t, network, failingAuditor(fmt.Errorf("checking: %w", errInjected)), session.WithErrors(other, errInjected))
	errs := []error{s.run(t.Context())}
	for len(errs) < s.members && network != nil {
		errs = append(errs, receive(t, s.reports))
	}
	for _, err := range errs {
		wraps(t, err, errInjected)
		if errors.Is(err, other) {
			t.Errorf("%v wraps %q", err, other)
		}
	}
}

func testErrorText(t *testing.T, network Network) {
	hide := session.WithErrorText(func(cause error) string { return fmt.Sprint(len(cause.Error()), " bytes") })
	s := newFixture(t, network, failingAuditor(fmt.Errorf("secret%.0w", errInjected)), hide, session.WithErrors(errInjected))
	err := s.run(t.Context())
	blames(t, err, "auditor", "6 bytes")
	wraps(t, err, errInjected)
	for range s.members - 1 {
		if r := receive(t, s.reports).(report); r.server == "auditor" {
			blames(t, r, "auditor", "secret")
		} else {
			blames(t, r, "auditor", "6 bytes") // and not the length of that text, if it was passed on
		}
	}
}
