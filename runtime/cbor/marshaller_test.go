package cbor_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/big"
	"reflect"
	"testing"
	"time"
)

// A status has a marshaller that carries only its Code.
type status struct {
	Code  int
	Note  string
	Err   error
	When  time.Time
	Share *big.Rat
	Owner struct{ Tags map[string][]int }
}

func (s status) MarshalText() ([]byte, error) { return fmt.Append(nil, s.Code), nil }

func (s *status) UnmarshalText(text []byte) error {
	_, err := fmt.Sscan(string(text), &s.Code)
	return err
}

// A failure has a marshaller that carries all of it.
type failure struct{ Err error }

func (f failure) MarshalBinary() ([]byte, error)     { return []byte(f.Err.Error()), nil }
func (f *failure) UnmarshalBinary(data []byte) error { f.Err = errors.New(string(data)); return nil }

// The marshaller of attributes turns every number into a float64.
type attributes map[string]any

func (a attributes) MarshalText() ([]byte, error) { return json.Marshal(map[string]any(a)) }
func (a *attributes) UnmarshalText(text []byte) error {
	return json.Unmarshal(text, (*map[string]any)(a))
}

func TestAMarshallerMayNotLoseExportedData(t *testing.T) {
	tagged := new(status)
	tagged.Owner.Tags = map[string][]int{"a": {1}}
	for pointer, want := range map[any]string{
		&status{Code: 7, Note: "disk full"}: "the marshaller of cbor_test.status loses data: field Note",
		&status{Err: io.EOF}:                "field Err",
		&status{When: time.Unix(1, 0)}:      "field When",
		&status{Share: big.NewRat(1, 3)}:    "field Share",
		tagged:                              "field Owner: field Tags",
		&[]status{{}, {Note: "second"}}:     "field Note",
		&attributes{"n": 1}:                 "the marshaller of cbor_test.attributes loses data",
	} {
		_, err := codec.Append(nil, pointer)
		wantError(t, pointer, err, want)
	}
	for _, want := range []any{status{Code: 7}, failure{io.EOF}, attributes{"n": 1.5, "list": []any{"a", nil}}} {
		if got := roundTrip(t, want); !reflect.DeepEqual(got, want) {
			t.Errorf("sent %v, got %v", want, got)
		}
	}
}
