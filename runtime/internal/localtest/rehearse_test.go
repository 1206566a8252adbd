package localtest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mpstgen/mpstgen/runtime/session"
)

func TestStandInsFindAFaultAndReplayIt(t *testing.T) {
	roles := AdderRoles{Server: func(_ context.Context, s ServerStart) (ServerEnd, error) {
		return LoopServerLoop(s, func(m ServerLoopAdd) (ServerLoop, error) {
			if m.X > 90 {
				return ServerLoop{}, io.EOF
			}
			return answer(m)
		}, func(m ServerLoopBye) (ServerEnd, error) { return m.Next.SendClose() })
	}}
	coverage, err := RehearseAdder(t.Context(), roles, AdderScript{})
	wantFailure(t, err, "server", io.EOF, fmt.Sprintf("session.Plan{Seed: %d, Runs: 1}", coverage.Runs))
	wantFailure(t, err, "server", io.EOF, "\n\tclient -> server: Add(x=9")
	_, again := RehearseAdder(t.Context(), roles, AdderScript{Plan: session.Plan{Seed: uint64(coverage.Runs), Runs: 1}})
	if again == nil || again.Error() != err.Error() {
		t.Errorf("the replay gave %v", again)
	}
}

func TestAScriptSeesTheRun(t *testing.T) {
	sum := func(cue session.Cue) int {
		for i := len(cue.Run) - 1; ; i-- {
			if e := cue.Run[i]; e.Label == "Add" {
				return int(e.Payload[0].Value.Int64() + e.Payload[1].Value.Int64())
			}
		}
	}
	if _, err := RehearseAdder(t.Context(), AdderRoles{Client: adds(3)}, AdderScript{ServerSum: sum}); err != nil {
		t.Error(err)
	}
	_, err := RehearseAdder(t.Context(), AdderRoles{Client: adds(3)}, AdderScript{})
	wantFailure(t, err, "client", nil, "wrong sum")
}

func TestCoverage(t *testing.T) {
	always := func(label string) AdderScript {
		return AdderScript{Plan: session.Plan{Runs: 5, MaxMessages: 20, Choose: func(session.Cue, []string) string { return label }}}
	}
	for _, c := range []struct {
		roles  AdderRoles
		script AdderScript
		want   string
	}{
		{AdderRoles{Server: server}, AdderScript{}, "runs: 100, cut short: 0, branches never taken: 0"},
		{AdderRoles{Client: adds(0)}, AdderScript{}, "runs: 100, cut short: 0, branches never taken: 1\n\tclient: Add in state ClientLoop"},
		{AdderRoles{Server: server}, always("Add"), "runs: 5, cut short: 5, branches never taken: 1\n\tserver: Bye in state ServerLoop"},
	} {
		coverage, err := RehearseAdder(t.Context(), c.roles, c.script)
		if diff := cmp.Diff(c.want, coverage.String()); diff != "" || err != nil {
			t.Errorf("error: %v\n%s", err, diff)
		}
	}
	_, err := RehearseAdder(t.Context(), AdderRoles{Server: server}, always("Mul"))
	wantFailure(t, err, "client", nil, `chose "Mul", which is not one of ["Add" "Bye"]`)
}

func TestStandInsSizeAFamily(t *testing.T) {
	var run []string
	if _, err := RehearseScatter(t.Context(), ScatterRoles{}, ScatterScript{}, record(&run)); err != nil {
		t.Fatal(err)
	}
	all := strings.Join(run, "\n")
	if first, third := strings.Count(all, "hub -> spoke[0]"), strings.Count(all, "hub -> spoke[2]"); first != 100 || third == 0 || third == 100 {
		t.Errorf("of 100 runs, %d had a first member and %d a third", first, third)
	}
}

func TestACancelledRehearsalStops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if coverage, err := RehearseAdder(ctx, AdderRoles{}, AdderScript{}); !errors.Is(err, context.Canceled) || coverage.Runs != 1 {
		t.Errorf("%v after %d runs", err, coverage.Runs)
	}
}
