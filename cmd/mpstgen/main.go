// Mpstgen checks a protocol among several roles, and generates a typed Go API
// for each role.
//
// Put a protocol in adder.mpst, and this line in a Go file beside it:
//
//	//go:generate go tool mpstgen adder.mpst
//
// Run "mpstgen --help" for the other commands.
package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/pflag"

	"github.com/mpstgen/mpstgen/internal/base/text"
	"github.com/mpstgen/mpstgen/internal/command/report"
	"github.com/mpstgen/mpstgen/internal/command/spec"
)

// The exit statuses.
const (
	exitOK       = 0
	exitNegative = 1 // a negative verdict
	exitFailure  = 2 // unreadable input, wrong usage or a limit
)

// A command is a subcommand of mpstgen, with the texts that its help shows.
type command struct {
	name, operands, summary string
	// minOperands and maxOperands bound the number of operands. A maximum of -1 is no bound.
	minOperands, maxOperands int
	// define adds the command's flags, and returns the function that runs it.
	define func(*invocation) func(operands []string) error
}

var commands = []*command{
	genCommand, checkCommand, projectCommand, synthCommand, inferCommand, runCommand,
	diffCommand, graphCommand, fmtCommand, vetCommand, lspCommand, versionCommand,
}

func main() {
	serveGoVet(os.Args[1:])
	in := &invocation{stdout: bufio.NewWriter(os.Stdout)}
	in.stderr = report.New(os.Stderr, &in.sources)
	in.fail(in.dispatch(os.Args[1:]))
	in.fail(in.stdout.Flush())
	os.Exit(in.status)
}

// dispatch runs the command that the first argument names. If that argument looks
// like a file or a flag instead, the command is gen.
func (in *invocation) dispatch(args []string) error {
	if len(args) == 0 {
		fmt.Fprint(os.Stderr, overview())
		in.status = exitFailure
		return nil
	}
	switch args[0] {
	case "help", "-h", "-help", "--help":
		if len(args) == 1 || args[1] == "help" || strings.HasPrefix(args[1], "-") {
			fmt.Fprint(in.stdout, overview())
			return nil
		}
		args = []string{args[1], "--help"}
	case "--version", "-version":
		args = []string{"version"}
	}
	var names []string
	for _, c := range commands {
		if c.name == args[0] {
			return in.run(c, args[1:])
		}
		names = append(names, c.name)
	}
	if info, err := os.Stat(args[0]); err == nil && !info.IsDir() || strings.HasPrefix(args[0], "-") || filepath.Ext(args[0]) != "" {
		return in.run(genCommand, args)
	}
	hint := text.Suggest(args[0], names)
	if hint == "" {
		hint = `"mpstgen --help" lists the commands`
	}
	return fmt.Errorf("unknown command %q; %s", args[0], hint)
}

// run parses the flags of c, checks the number of operands, and runs it.
func (in *invocation) run(c *command, args []string) error {
	in.flags = pflag.NewFlagSet(c.name, pflag.ContinueOnError)
	in.flags.SortFlags, in.flags.Usage = false, func() {}
	run := c.define(in)
	usage := strings.TrimSpace("mpstgen " + c.name + " [flags] " + c.operands)
	// pflag would read -output=x.go as -o utput=x.go.
	for _, arg := range args {
		if arg == "--" {
			break
		}
		if flag, _, _ := strings.Cut(arg, "="); strings.HasPrefix(flag, "-") && in.flags.Lookup(flag[1:]) != nil {
			return fmt.Errorf("a long flag takes two dashes; %s", text.Suggestion("-"+flag))
		}
	}
	err := in.flags.Parse(args)
	switch n := in.flags.NArg(); {
	case errors.Is(err, pflag.ErrHelp):
		fmt.Fprintf(in.stdout, "Usage: %s\n\nIt will %s.\n", usage, c.summary)
		if in.flags.HasFlags() {
			fmt.Fprintf(in.stdout, "\nFlags:\n%s", in.flags.FlagUsagesWrapped(100))
		}
		return nil
	case err != nil:
		return fmt.Errorf("%w; %s", err, in.flagHint(err))
	case n < c.minOperands || c.maxOperands >= 0 && n > c.maxOperands:
		return fmt.Errorf("wrong number of arguments; usage: %s", usage)
	}
	return run(in.flags.Args())
}

// flagHint returns advice for an error in the flags: the flag that was probably
// meant, or else where to find the list.
func (in *invocation) flagHint(err error) string {
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		var names []string
		in.flags.VisitAll(func(f *pflag.Flag) { names = append(names, "--"+f.Name) })
		// Go's own tools take long flags with one dash.
		word, _, _ := strings.Cut(unknown.GetSpecifiedShortnames(), "=")
		if word == "" {
			word = unknown.GetSpecifiedName()
		}
		if hint := text.Suggest("--"+word, names); hint != "" {
			return hint
		}
	}
	return fmt.Sprintf(`see "mpstgen %s --help"`, in.flags.Name())
}

// overview returns the text of "mpstgen --help".
func overview() string {
	var b strings.Builder
	b.WriteString("mpstgen checks a protocol among several roles, and generates a typed Go API for each.\n\n")
	b.WriteString("Usage: mpstgen COMMAND [flags] ARGUMENTS\n       mpstgen [flags] FILE    is short for mpstgen gen\n\nCommands:\n")
	for _, c := range commands {
		fmt.Fprintf(&b, "  %-22s%s\n", c.name+" "+c.operands, c.summary)
	}
	fmt.Fprintf(&b, "\nA FILE is .mpst, Scribble (.scr, .nuscr), mpstk (.global, .ctx), or %s for standard input.\n", spec.Stdin)
	b.WriteString("For check and fmt, DIR/... stands for all .mpst files in and below DIR.\n")
	b.WriteString("Exit status: 0 all holds; 1 a negative verdict; 2 unreadable input, wrong usage or a limit reached.\n")
	b.WriteString("Run \"mpstgen COMMAND --help\" for a command's flags.\n")
	return b.String()
}
