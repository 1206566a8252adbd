package doctest

import (
	"flag"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mpstgen/mpstgen/internal/command/spec"
	"github.com/mpstgen/mpstgen/internal/test/gotest"
)

var update = flag.Bool("update", false, "rewrite the console blocks")

// pages says whether each starts in a module that depends on the checkout. The
// other pages are tested beside the packages that they describe.
var pages = map[string]bool{
	"README.md":           false,
	"docs/tutorial.md":    false,
	"docs/language.md":    false,
	"docs/commands.md":    false,
	"docs/diagnostics.md": true,
	"docs/api.md":         true,
	"docs/testing.md":     true,
	"docs/service.md":     true,
	"docs/changing.md":    true,
	"docs/patterns.md":    true,
	"docs/vet.md":         true,
}

var block = regexp.MustCompile("(?s)(?:`([\\w./]+)`:\n\n)?```(\\w+)\n(.*?)```")

func TestPages(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("the examples need a POSIX shell")
	}
	bin := t.TempDir()
	env := append(os.Environ(), "MPSTGEN="+gotest.Root(), "GOBIN="+bin, "PATH="+bin+string(os.PathListSeparator)+os.Getenv("PATH"),
		"GOSUMDB=off") // the checkout's go.sum has vouched for the same modules
	install := exec.Command("go", "install", "./cmd/mpstgen")
	install.Dir, install.Env = gotest.Root(), env
	if out, err := install.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	for name, inModule := range pages {
		t.Run(filepath.Base(name), func(t *testing.T) {
			t.Parallel()
			p := &page{T: t, dir: t.TempDir(), env: env}
			if inModule {
				p.dir = gotest.Module(t)
			}
			p.run(filepath.Join(gotest.Root(), name))
		})
	}
}

type page struct {
	*testing.T
	dir string
	env []string
}

func (p *page) must(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p *page) run(path string) {
	data, err := os.ReadFile(path)
	p.must(err)
	rewritten := block.ReplaceAllStringFunc(string(data), func(whole string) string {
		m := block.FindStringSubmatch(whole)
		switch file, language, body := m[1], m[2], m[3]; {
		case language == "console":
			got := p.shell(body)
			if diff := cmp.Diff(strings.Split(body, "\n"), strings.Split(got, "\n")); diff != "" && !*update {
				p.Errorf("(-page +actual):\n%s", diff)
			}
			return strings.TrimSuffix(whole, body+"```") + got + "```"
		case file != "":
			path := filepath.Join(p.dir, file)
			p.must(os.MkdirAll(filepath.Dir(path), 0o777))
			p.must(os.WriteFile(path, []byte(p.withFreePorts(body)), 0o666))
		case language == "mpst":
			_, err := spec.Load(spec.Source{Name: "example.mpst", Bytes: []byte(body)}, spec.Options{})
			p.must(err)
		case language == "go":
			p.findQuote(body)
		}
		return whole
	})
	if *update {
		p.must(os.WriteFile(path, []byte(rewritten), 0o666))
	}
}

// shell runs the commands of a session, and returns the session as it went.
func (p *page) shell(session string) string {
	var script strings.Builder
	for line := range strings.Lines(session) {
		if command, ok := strings.CutPrefix(line, "$ "); ok {
			quoted := "'" + strings.ReplaceAll(line, "'", `'\''`) + "'"
			fmt.Fprintf(&script, "status=$?; printf %%s %s; (exit $status)\n%s", quoted, command)
		}
	}
	cmd := exec.Command("sh", "-c", script.String())
	cmd.Dir, cmd.Env, cmd.WaitDelay = p.dir, p.env, 10*time.Second
	out, _ := cmd.CombinedOutput() // a failure shows in the output
	return varying.ReplaceAllString(string(out), "$1")
}

// withFreePorts replaces the loopback addresses in a file, which may be in use.
func (p *page) withFreePorts(file string) string {
	var held []net.Listener // until the end, so that the ports differ
	file = regexp.MustCompile(`localhost:\d+`).ReplaceAllStringFunc(file, func(string) string {
		l, err := net.Listen("tcp", "127.0.0.1:0")
		p.must(err)
		held = append(held, l)
		return l.Addr().String()
	})
	for _, l := range held {
		p.must(l.Close())
	}
	return file
}

// varying matches what the go command prints differently from run to run.
var varying = regexp.MustCompile(`(?m)^go: (?:downloading|finding|found) .*\n|^((?:ok|FAIL) *\t\S+)\t.*| \(\d+\.\d+s\)$`)

// findQuote checks that code is a piece of a file that is compiled.
func (p *page) findQuote(code string) {
	own, _ := filepath.Glob(filepath.Join(p.dir, "*.go"))
	examples, _ := filepath.Glob(filepath.Join(gotest.Root(), "examples", "*", "*.go"))
	squeeze := func(s string) string { return strings.Join(strings.Fields(s), " ") }
	for _, name := range append(own, examples...) {
		data, err := os.ReadFile(name)
		p.must(err)
		if strings.Contains(squeeze(string(data)), squeeze(code)) {
			return
		}
	}
	p.Errorf("no compiled file has this code:\n%s", code)
}
