package main

var checkCommand = &command{"check", "FILE...", "print the verdicts on each declaration, and why any fails", 1, -1,
	func(in *invocation) func([]string) error {
		in.jsonFlag()
		in.searchFlags()
		return func(paths []string) error {
			for _, path := range paths {
				in.fail(in.check(path))
			}
			return nil
		}
	},
}

func (in *invocation) check(path string) error {
	f, err := in.load(path)
	if err != nil {
		return err
	}
	decls, err := f.Select(in.name)
	for _, d := range decls {
		if report, err := d.Check(in.json); err != nil {
			in.fail(err)
		} else {
			in.printResult(report)
		}
	}
	return err
}
