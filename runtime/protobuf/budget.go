package protobuf

// proto.Unmarshal has no limit on memory, and two bytes on the wire can make it
// allocate a struct of hundreds. So the data is scanned first, and an estimate of
// what each field will take is spent from the budget.

import (
	"fmt"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
)

// spend takes from the budget what decoding the fields in data will allocate. It
// stops at the end of the data or of a group, and returns what follows.
func (l *layout) spend(data []byte, budget *capability.Budget, depth int) (rest []byte, err error) {
	if depth == protowire.DefaultRecursionLimit {
		return nil, fmt.Errorf("the message is nested more than %d deep", depth)
	}
	var previous protowire.Number
	for len(data) > 0 {
		number, wireType, tagSize := protowire.ConsumeTag(data)
		if tagSize < 0 {
			return nil, protowire.ParseError(tagSize)
		}
		data = data[tagSize:]
		if wireType == protowire.EndGroupType {
			return data, nil
		}
		f := l.field(number)
		if f != nil && number != previous {
			if err := budget.Spend(1, f.firstSize); err != nil {
				return nil, err
			}
		}
		previous = number
		if f != nil && f.accepts(wireType) {
			data, err = f.spend(wireType, data, budget, depth)
		} else {
			data, err = spendOnUnknown(number, wireType, data, budget)
		}
		if err != nil {
			return nil, err
		}
	}
	return nil, nil
}

// spendOnUnknown is for a field whose bytes the message keeps as they are.
func spendOnUnknown(number protowire.Number, wireType protowire.Type, data []byte, budget *capability.Budget) ([]byte, error) {
	n := protowire.ConsumeFieldValue(number, wireType, data)
	if n < 0 {
		return nil, protowire.ParseError(n)
	}
	return data[n:], budget.Spend(protowire.SizeTag(number)+n, appendFactor)
}

// spend is for one occurrence of the field, at the start of data.
func (f *field) spend(wireType protowire.Type, data []byte, budget *capability.Budget, depth int) (rest []byte, err error) {
	if err := budget.Spend(1, f.valueSize); err != nil {
		return nil, err
	}
	if wireType == protowire.StartGroupType {
		return f.message.spend(data, budget, depth+1)
	}
	n := protowire.ConsumeFieldValue(f.Number(), wireType, data)
	if n < 0 {
		return nil, protowire.ParseError(n)
	}
	if wireType != protowire.BytesType {
		return data[n:], nil
	}
	contents, _ := protowire.ConsumeBytes(data)
	switch {
	case f.IsMap():
		err = f.spendOnMapEntry(contents, budget, depth)
	case f.message != nil:
		_, err = f.message.spend(contents, budget, depth+1)
	case f.wireType() == protowire.VarintType:
		err = budget.Spend(countVarints(contents), inlineSize(f.Kind()))
	default: // a string, or packed numbers of a fixed width
		err = budget.Spend(len(contents), 1)
	}
	return data[n:], err
}

// spendOnMapEntry is for the contents of the key and the value in one entry.
func (f *field) spendOnMapEntry(entry []byte, budget *capability.Budget, depth int) (err error) {
	for len(entry) > 0 && err == nil {
		number, wireType, n := protowire.ConsumeField(entry)
		if n < 0 {
			return protowire.ParseError(n)
		}
		if f.message != nil && number == f.MapValue().Number() && wireType == protowire.BytesType {
			_, _, tagSize := protowire.ConsumeTag(entry)
			contents, _ := protowire.ConsumeBytes(entry[tagSize:])
			_, err = f.message.spend(contents, budget, depth+1)
		} else {
			err = budget.Spend(n, 1)
		}
		entry = entry[n:]
	}
	return err
}

// countVarints counts by last bytes, which are those without their high bit.
func countVarints(packed []byte) (n int) {
	for _, b := range packed {
		if b < 0x80 {
			n++
		}
	}
	return n
}
