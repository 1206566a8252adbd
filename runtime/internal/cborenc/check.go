package cborenc

import (
	"fmt"
	"reflect"
)

// check returns an error if values of type t cannot be encoded without losing
// data. The types in seen are being checked already, which ends a recursive type.
func (e *Encoding) check(t reflect.Type, seen map[reflect.Type]bool) error {
	if seen[t] {
		return nil
	}
	seen[t] = true
	if _, ok := e.specialCoder(t); ok {
		return nil
	}
	if _, ok := marshallerCoder(t); ok {
		return nil
	}
	return e.checkContents(t, seen)
}

// checkContents is check for a type that is to be encoded by its fields or
// elements, whether or not it has a marshaller.
func (e *Encoding) checkContents(t reflect.Type, seen map[reflect.Type]bool) error {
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
		if err := e.check(t.Key(), seen); err != nil {
			return err
		}
		return e.check(t.Elem(), seen)
	case reflect.Pointer, reflect.Slice, reflect.Array:
		return e.check(t.Elem(), seen)
	case reflect.Struct:
		for _, f := range fieldsOf(t) {
			if !isVisible(f) {
				return fmt.Errorf("field %s of %v is unexported, and the type has no marshaller of its own", f.Name, t)
			}
			if err := e.check(f.Type, seen); err != nil {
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

// isVisible reports whether other packages can see data in f: it is exported, or
// it is an embedded struct, whose exported fields are promoted whatever its name.
func isVisible(f reflect.StructField) bool {
	t := f.Type
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return f.IsExported() || f.Anonymous && t.Kind() == reflect.Struct
}
