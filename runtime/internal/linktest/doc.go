// Package linktest checks that a program links only the libraries of the
// transports, codecs and adapters that it imports.
package linktest
