// Package randvalue makes up the payloads that stand-ins send.
package randvalue

import (
	"math/rand/v2"
	"reflect"
)

// maxDepth is how many pointers, slices and maps deep a random value goes. It
// keeps a value of a recursive type finite.
const maxDepth = 3

// Fill sets v to a small, plain value: a test of a role should fail on its
// logic, not on an overflow. What cannot be made up, such as a channel, an
// interface or an unexported field, stays zero.
func Fill(v reflect.Value, random *rand.Rand) { fill(v, random, maxDepth) }

// fill sets v to a small random value. It leaves unexported fields zero, and so too
// the pointers, slices and maps below the given depth, so that it ends on a recursive
// type.
func fill(v reflect.Value, random *rand.Rand, depth int) {
	switch kind := v.Kind(); {
	case !v.CanSet():
	case kind == reflect.Bool:
		v.SetBool(random.IntN(2) == 1)
	case v.CanInt():
		v.SetInt(random.Int64N(100))
	case v.CanUint():
		v.SetUint(random.Uint64N(100))
	case v.CanFloat():
		v.SetFloat(random.Float64())
	case kind == reflect.String:
		letters := make([]byte, 1+random.IntN(6))
		for i := range letters {
			letters[i] = 'a' + byte(random.IntN(26))
		}
		v.SetString(string(letters))
	case kind == reflect.Struct:
		for i := range v.NumField() {
			fill(v.Field(i), random, depth)
		}
	case kind == reflect.Array || kind == reflect.Slice && depth > 0:
		if kind == reflect.Slice {
			n := random.IntN(4)
			v.Set(reflect.MakeSlice(v.Type(), n, n))
		}
		for i := range v.Len() {
			fill(v.Index(i), random, depth-1)
		}
	case kind == reflect.Pointer && depth > 0:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), random, depth-1)
	case kind == reflect.Map && depth > 0:
		v.Set(reflect.MakeMap(v.Type()))
		for range random.IntN(4) {
			key, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
			fill(key, random, depth-1)
			fill(value, random, depth-1)
			v.SetMapIndex(key, value)
		}
	}
}
