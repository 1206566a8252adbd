// Package doctest runs the examples in the README and the manual.
//
// Each page runs in an empty folder, from top to bottom:
//
//   - A block that follows a line ending in `NAME`: is written to that file.
//   - A console block is a shell session, and must print what it shows.
//     $MPSTGEN is the checkout, and mpstgen is installed from it.
//   - Any other mpst block must be readable, and any other go block must be
//     quoted from the page's files or from the examples.
//
// "go test ./internal/test/doctest -update" rewrites the console blocks.
package doctest
