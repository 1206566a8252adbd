package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/mpstgen/mpstgen/internal/test/gotest"
)

var update = flag.Bool("update", false, "rewrite the expected output in scripts")

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"mpstgen": main})
}

func TestScripts(t *testing.T) {
	params := scriptParams(t)
	params.Dir, params.UpdateScripts = filepath.Join("testdata", "script"), *update
	testscript.Run(t, params)
}

func scriptParams(t *testing.T) testscript.Params {
	// A binary built with -race otherwise sleeps for a second before it exits.
	vars := append(gotest.Env(t), "CHECKOUT="+gotest.Root(), "GORACE=atexit_sleep_ms=0")
	return testscript.Params{
		Setup: func(env *testscript.Env) error {
			env.Vars = append(env.Vars, vars...)
			return nil
		},
		Condition: condition,
		Cmds:      map[string]func(*testscript.TestScript, bool, []string){"gomod": gomod, "roundtrip": roundtrip, "status": status, "untouched": untouched},
	}
}

// condition decides [neovim]: whether there is a Neovim that has vim.lsp.config.
func condition(name string) (bool, error) {
	if name != "neovim" {
		return false, fmt.Errorf("unknown condition %q", name)
	}
	out, _ := exec.Command("nvim", "--version").Output() // empty if there is none
	var major, minor int
	fmt.Sscanf(string(out), "NVIM v%d.%d", &major, &minor)
	return major > 0 || minor >= 11, nil
}

// gomod makes the current folder a module that depends on the checkout.
func gomod(ts *testscript.TestScript, _ bool, _ []string) {
	ts.Check(gotest.WriteModule(ts.MkAbs(".")))
}

// roundtrip NAME takes NAME.mpst, which must pass check, through the commands that
// print .mpst. Each result must pass too, must have the same runs, and
// must need no change to any role.
func roundtrip(ts *testscript.TestScript, _ bool, args []string) {
	run := func(args ...string) string {
		if err := ts.Exec("mpstgen", args...); err != nil {
			ts.Fatalf("mpstgen %s: %v", strings.Join(args, " "), err)
		}
		return ts.ReadFile("stdout")
	}
	original := args[0] + ".mpst"
	previous := original
	for _, command := range []string{"fmt", "project", "synth"} {
		run("check", previous)
		run("graph", previous)
		run("graph", "--sequence", "--format", "dot", previous)
		printed := args[0] + "-" + command + ".mpst"
		ts.Check(os.WriteFile(ts.MkAbs(printed), []byte(run(command, previous)), 0o666))
		if change := run("diff", original, printed); !strings.Contains(change, "the same runs as before") {
			ts.Fatalf("%s has changed the protocol", command)
		}
		previous = printed
	}
	run("check", previous)
}

// status N COMMAND... runs the command, which must exit with N.
func status(ts *testscript.TestScript, _ bool, args []string) {
	got := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		got = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit status %d, want %s", got, args[0])
	}
}

// untouched FILE N COMMAND... is status, and the command must not write the file.
func untouched(ts *testscript.TestScript, _ bool, args []string) {
	before, err := os.Stat(ts.MkAbs(args[0]))
	ts.Check(err)
	status(ts, false, args[1:])
	after, err := os.Stat(ts.MkAbs(args[0]))
	ts.Check(err)
	if !os.SameFile(before, after) || !before.ModTime().Equal(after.ModTime()) {
		ts.Fatalf("%s was written", args[0])
	}
}
