package cborenc

import (
	"errors"
	"math"
	"reflect"
	"time"
)

var timeType = reflect.TypeFor[time.Time]()

// timeCoder writes a time as [seconds, nanoseconds, offset, zone]. CBOR's usual
// form, RFC 3339, cannot hold the seconds of an offset, or a year past 9999.
var timeCoder = coder{
	encode: func(buf []byte, v reflect.Value, _ int) ([]byte, error) {
		t := *as[time.Time](v)
		zone, offset := t.Zone()
		buf = appendHead(buf, array, 4)
		for _, n := range [...]int64{t.Unix(), int64(t.Nanosecond()), int64(offset)} {
			buf = appendInt(buf, n)
		}
		return appendText(buf, zone), nil
	},
	decode: decodeTime,
}

// fixedZoneSize is about what time.FixedZone allocates, apart from the name.
const fixedZoneSize = 160

// decodeTime reads what timeCoder writes into v, and returns the rest of data.
func decodeTime(data []byte, v reflect.Value, lim limits) ([]byte, error) {
	var parts [3]int64
	rest, err := cutExactly(data, array, 4)
	for i := 0; i < len(parts) && err == nil; i++ {
		parts[i], rest, err = cutInt(rest)
	}
	if err != nil {
		return nil, err
	}
	seconds, nanos, offset := parts[0], parts[1], parts[2]
	if nanos < 0 || nanos >= 1e9 || offset < math.MinInt32 || offset > math.MaxInt32 {
		return nil, errors.New("the nanoseconds or the offset of a time are out of range")
	}
	zone, rest, err := cutText(rest)
	if err != nil {
		return nil, err
	}
	// A time in UTC or in this process's zone keeps that location, so that == holds.
	t := time.Unix(seconds, nanos)
	if string(zone) == "UTC" && offset == 0 {
		t = t.UTC()
	} else if localZone, localOffset := t.Zone(); string(zone) != localZone || int(offset) != localOffset {
		if err := lim.budget.Spend(1, fixedZoneSize+len(zone)); err != nil {
			return nil, err
		}
		t = t.In(time.FixedZone(string(zone), int(offset)))
	}
	*as[time.Time](v) = t
	return rest, nil
}
