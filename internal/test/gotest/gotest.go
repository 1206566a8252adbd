// Package gotest lets tests build Go programs outside the checkout, as users do.
package gotest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

const modulePath = "github.com/mpstgen/mpstgen"

// Root returns the root of the checkout.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..", "..")
}

// WriteModule makes dir the module example.com/m, which depends on the checkout.
// It has the checkout's requirements, so it needs no download and no tidying.
func WriteModule(dir string) error {
	mod, err := os.ReadFile(filepath.Join(Root(), "go.mod"))
	if err != nil {
		return err
	}
	sum, err := os.ReadFile(filepath.Join(Root(), "go.sum"))
	if err != nil {
		return err
	}
	text := strings.Replace(string(mod), "module "+modulePath, "module example.com/m", 1) +
		fmt.Sprintf("\nrequire %s v0.0.0\n\nreplace %[1]s => %q\n", modulePath, Root())
	if err := os.WriteFile(filepath.Join(dir, "go.mod"), []byte(text), 0o666); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, "go.sum"), sum, 0o666)
}

// Module returns a temporary folder set up by WriteModule.
func Module(t testing.TB) string {
	t.Helper()
	dir := t.TempDir()
	if err := WriteModule(dir); err != nil {
		t.Fatal(err)
	}
	return dir
}

// Go runs the go command in dir and returns its standard output. It stops the
// test if the command fails.
func Go(t testing.TB, dir string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.Command("go", args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("go %s: %v\n%s%s", strings.Join(args, " "), err, out, &stderr)
	}
	return string(out)
}

// Env returns the settings with which the go command, in an otherwise empty
// environment, finds this machine's caches and modules.
func Env(t testing.TB) []string {
	t.Helper()
	names := []string{"GOCACHE", "GOMODCACHE", "GOPATH", "GOFLAGS", "GOTOOLCHAIN", "GOPROXY", "GOSUMDB", "GOENV"}
	values := strings.Split(Go(t, Root(), append([]string{"env"}, names...)...), "\n")
	for i := range names {
		names[i] += "=" + values[i]
	}
	return names
}
