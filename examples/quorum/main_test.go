package main

import (
	"testing"

	"github.com/mpstgen/mpstgen/examples/internal/exampletest"
	"github.com/mpstgen/mpstgen/runtime/session"
)

func TestMain(m *testing.M) { exampletest.Main(m, main) }

func TestWritesOutliveAReplica(t *testing.T) {
	for arg, breakdown := range map[string]string{"-processes=false": "replica 2 stalls", "-processes": "replica 2 is killed"} {
		exampletest.InOrder(t, exampletest.Output(t, arg), "a majority has colour", breakdown,
			"without replica 2", "a majority has size", "without replica 2", "a majority has shape")
	}
}

// Whatever the replicas answer, the leader says Ok exactly when most have stored.
func TestOkMeansAMajority(t *testing.T) {
	stored := 0
	roles := WriteRoles{Leader: leader}
	roles.Replica = append(roles.Replica, nil, nil, nil)
	coverage, err := RehearseWrite(t.Context(), roles, WriteScript{}, session.WithObserver(func(e session.Event) {
		switch e.Label {
		case "Put":
			stored = 0
		case "Stored":
			stored++
		case "Ok", "NoQuorum":
			if (e.Label == "Ok") != (stored >= 2) {
				t.Errorf("%s after %d replicas had stored", e.Label, stored)
			}
		}
	}))
	if err != nil || len(coverage.Missed) > 0 {
		t.Errorf("error: %v\n%v", err, coverage)
	}
}
