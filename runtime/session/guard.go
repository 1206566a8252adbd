package session

import "fmt"

// A panicked is the error of a callback that has panicked.
type panicked struct{ error }

func (e panicked) Unwrap() error { return e.error }

// try calls f, which runs the user's code, and returns its error or its panic. Over a
// network, most callbacks run on goroutines where the user could not recover one.
func try(what string, f func() error) (err error) {
	if cause := guard(func() { err = f() }); cause != nil {
		return panicked{fmt.Errorf("%s: %w", what, cause)}
	}
	return err
}

// authorize returns an error if the other end of a connection may not play the role.
func authorize(stream Conn, role string) error {
	return try("Authorize", func() error { return stream.Authorize(role) })
}
