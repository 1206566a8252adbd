package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mpstgen/mpstgen/examples/internal/exampletest"
	"github.com/mpstgen/mpstgen/runtime/session"
)

func TestMain(m *testing.M) { exampletest.Main(m, main) }

func TestCommand(t *testing.T) {
	exampletest.InOrder(t, exampletest.Output(t, "-patience=0"),
		"agent: 2cf24dba5fb0a30e26e83b2ac5b9e29e1b161e5c1fa7425e73043362938b9824", "agent: nobody approved that")
}

// The clock is simulated, so the time-out comes only when every role waits.
func TestOnlyTheApprovedWriteHappens(t *testing.T) {
	dir := t.TempDir()
	synctest.Test(t, func(t *testing.T) {
		err := RunAgent(t.Context(), AgentRoles{
			User:  prompts{"save a.txt first", "save a.txt second", "save b.txt third"}.user,
			Agent: (&assistant{patience: time.Hour}).agent, Model: model, Tools: workspace(dir).tools, Approver: approver,
		})
		if err != nil {
			t.Fatal(err)
		}
	})
	if text, err := os.ReadFile(filepath.Join(dir, "a.txt")); err != nil || string(text) != "first" {
		t.Errorf("a.txt holds %q, with error %v", text, err)
	}
	if _, err := os.Stat(filepath.Join(dir, "b.txt")); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("b.txt was written after the approver was lost: %v", err)
	}
}

func TestRolesThatAreNotNeededNeverStart(t *testing.T) {
	err := RunAgent(t.Context(), AgentRoles{
		User: prompts{"good morning"}.user, Agent: new(assistant).agent, Model: model,
		Tools: func(context.Context, ToolsStart) (ToolsEnd, error) { return ToolsEnd{}, errors.New("it was started") },
		Approver: func(context.Context, ApproverStart) (ApproverEnd, error) {
			return ApproverEnd{}, errors.New("it was started")
		},
	})
	if err != nil {
		t.Error(err)
	}
}

func TestAgentHandlesEveryBranch(t *testing.T) {
	coverage, err := RehearseAgent(t.Context(), AgentRoles{Agent: (&assistant{patience: time.Hour}).agent}, AgentScript{
		ModelUse: func(cue session.Cue) string { return []string{"sha256 x", "write x y"}[cue.Rand.IntN(2)] },
	})
	if err != nil || len(coverage.Missed) > 0 {
		t.Errorf("error: %v\n%v", err, coverage)
	}
}
