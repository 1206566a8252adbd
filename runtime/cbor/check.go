package cbor

import (
	"fmt"
	"reflect"
)

// check returns an error if a value of type t would lose data.
func check(t reflect.Type, seen map[reflect.Type]bool) error {
	if seen[t] {
		return nil
	}
	seen[t] = true
	if _, ok := ownCoder(t); ok {
		return nil
	}
	if _, ok := marshallerCoder(t); ok {
		return nil
	}
	return checkParts(t, seen)
}

// checkParts is check for a type that is taken apart, and not marshalled.
func checkParts(t reflect.Type, seen map[reflect.Type]bool) error {
	switch t.Kind() {
	case reflect.Chan:
		return fmt.Errorf("%v is a channel", t)
	case reflect.Func:
		return fmt.Errorf("%v is a function", t)
	case reflect.Interface:
		return fmt.Errorf("%v is an interface, whose dynamic type would be lost", t)
	case reflect.UnsafePointer:
		return fmt.Errorf("%v is an unsafe pointer", t)
	case reflect.Map:
		if err := check(t.Key(), seen); err != nil {
			return err
		}
		return check(t.Elem(), seen)
	case reflect.Pointer, reflect.Slice, reflect.Array:
		return check(t.Elem(), seen)
	case reflect.Struct:
		for _, f := range fieldsOf(t) {
			if !f.IsExported() && !embedsStruct(f) {
				return fmt.Errorf("field %s of %v is unexported, and the type has no marshaller of its own", f.Name, t)
			}
			if err := check(f.Type, seen); err != nil {
				return fmt.Errorf("field %s: %w", f.Name, err)
			}
		}
	}
	return nil
}

// fieldsOf returns the fields of a struct that can hold data.
func fieldsOf(t reflect.Type) []reflect.StructField {
	var fields []reflect.StructField
	for f := range t.Fields() {
		if f.Name != "_" {
			fields = append(fields, f)
		}
	}
	return fields
}

// embedsStruct reports whether f may promote exported fields, whatever its name.
func embedsStruct(f reflect.StructField) bool {
	t := f.Type
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return f.Anonymous && t.Kind() == reflect.Struct
}
