package main

import (
	"fmt"
	"runtime/debug"
)

var versionCommand = &command{"version", "", "print the version", 0, 0,
	func(in *invocation) func([]string) error {
		return func([]string) error {
			version := "(devel)"
			if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
				version = info.Main.Version
			}
			fmt.Fprintln(in.stdout, "mpstgen", version)
			return nil
		}
	},
}
