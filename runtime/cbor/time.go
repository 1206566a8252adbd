package cbor

import (
	"errors"
	"math"
	"reflect"
	"time"
)

var timeType = reflect.TypeFor[time.Time]()

// appendTime writes [seconds, nanoseconds, offset, zone]. RFC 3339 has no room
// for the seconds of an offset, or for a year past 9999.
func appendTime(buf []byte, t time.Time) []byte {
	zone, offset := t.Zone()
	buf = appendHead(buf, array, 4)
	for _, n := range [...]int64{t.Unix(), int64(t.Nanosecond()), int64(offset)} {
		buf = appendInt(buf, n)
	}
	return appendText(buf, zone)
}

func cutTime(data []byte) (t time.Time, rest []byte, err error) {
	var parts [3]int64
	rest, err = cutExactly(data, array, 4)
	for i := 0; i < len(parts) && err == nil; i++ {
		parts[i], rest, err = cutInt(rest)
	}
	if err != nil {
		return t, nil, err
	}
	seconds, nanos, offset := parts[0], parts[1], parts[2]
	if nanos < 0 || nanos >= 1e9 || offset < math.MinInt32 || offset > math.MaxInt32 {
		return t, nil, errors.New("the nanoseconds or the offset of a time are out of range")
	}
	zone, rest, err := cutText(rest)
	t = time.Unix(seconds, nanos)
	if zone == "UTC" && offset == 0 {
		t = t.UTC()
	} else if localZone, localOffset := t.Zone(); zone != localZone || int(offset) != localOffset {
		t = t.In(time.FixedZone(zone, int(offset)))
	}
	return t, rest, err
}
