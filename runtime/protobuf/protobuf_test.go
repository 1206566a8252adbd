package protobuf_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/testing/protocmp"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/dynamicpb"
	"google.golang.org/protobuf/types/gofeaturespb"
	"google.golang.org/protobuf/types/known/emptypb"
	"google.golang.org/protobuf/types/known/fieldmaskpb"
	"google.golang.org/protobuf/types/known/structpb"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/mpstgen/mpstgen/runtime/internal/capability"
	"github.com/mpstgen/mpstgen/runtime/protobuf"
	"github.com/mpstgen/mpstgen/runtime/protobuf/internal/meter"
	"github.com/mpstgen/mpstgen/runtime/session"
	"github.com/mpstgen/mpstgen/runtime/tcp"
)

var codec protobuf.Codec

func encode(t testing.TB, value any) []byte {
	t.Helper()
	pointer := reflect.New(reflect.TypeOf(value))
	pointer.Elem().Set(reflect.ValueOf(value))
	data, err := codec.Append(nil, pointer.Interface())
	if err != nil {
		t.Fatalf("encoding a %T: %v", value, err)
	}
	return data
}

// roundTrip returns a value as it arrives.
func roundTrip(t testing.TB, value any) any {
	t.Helper()
	data, got := encode(t, value), reflect.New(reflect.TypeOf(value))
	if err := codec.Decode(data, got.Interface()); err != nil {
		t.Fatalf("decoding a %T: %v", value, err)
	}
	clear(data) // nothing may point into it
	return got.Elem().Interface()
}

func wantError(t *testing.T, what any, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%v: got error %v, want %q", what, err, want)
	}
}

// oneofs has a value for each case of the oneof in structpb.Value.
func oneofs() []*structpb.Value {
	list, _ := structpb.NewList([]any{nil, 1.5, "text", true, map[string]any{"a": []any{}}, []any{0}})
	return list.Values
}

func extended() *descriptorpb.FeatureSet {
	features := new(descriptorpb.FeatureSet)
	proto.SetExtension(features, gofeaturespb.E_Go, &gofeaturespb.GoFeatures{LegacyUnmarshalJsonEnum: new(true)})
	return features
}

func TestValuesArriveAsSent(t *testing.T) {
	type mixed struct {
		Name    string
		When    time.Time
		At      *timestamppb.Timestamp
		Unset   *timestamppb.Timestamp
		ByName  map[string]*structpb.Value
		Null    structpb.NullValue
		Numbers []int
	}
	at := timestamppb.New(time.Unix(1, 2))
	for _, want := range []any{
		7, at, new(timestamppb.Timestamp), (*timestamppb.Timestamp)(nil), oneofs(), extended(),
		mixed{"a", time.Unix(3, 4), at, nil, map[string]*structpb.Value{"k": structpb.NewBoolValue(false), "nil": nil}, 0, []int{}},
		structpb.NewStringValue(strings.Repeat("long", 50_000)),
	} {
		if diff := cmp.Diff(want, roundTrip(t, want), protocmp.Transform()); diff != "" {
			t.Errorf("%T: %s", want, diff)
		}
	}
}

func TestAStructThatEmbedsAMessageKeepsItsOtherFields(t *testing.T) {
	type noted struct {
		*timestamppb.Timestamp
		Note string
	}
	if got := roundTrip(t, noted{&timestamppb.Timestamp{Seconds: 1}, "kept"}).(noted); got.Seconds != 1 || got.Note != "kept" {
		t.Errorf("got %d and %q", got.Seconds, got.Note)
	}
}

// A process that knows none of a message's fields passes them all on.
func TestUnknownFieldsSurvive(t *testing.T) {
	want := timestamppb.New(time.Unix(1, 2))
	var older *emptypb.Empty
	var got *timestamppb.Timestamp
	if err := errors.Join(codec.Decode(encode(t, want), &older), codec.Decode(encode(t, older), &got)); err != nil || !proto.Equal(got, want) {
		t.Errorf("sent %v, got %v, %v", want, got, err)
	}
}

func TestTheEncodingInTheDocs(t *testing.T) {
	if got, want := encode(t, &timestamppb.Timestamp{Seconds: 1}), []byte{0x42, 0x08, 0x01}; !bytes.Equal(got, want) {
		t.Errorf("got % x, want % x", got, want)
	}
}

func TestRefusals(t *testing.T) {
	wantError(t, "interface", codec.Check(reflect.TypeFor[proto.Message]()), "is an interface")
	wantError(t, "dynamic", codec.Check(reflect.TypeFor[*dynamicpb.Message]()), "is unexported")
	_, err := codec.Append(nil, new(structpb.NewStringValue("\xff")))
	wantError(t, "string", err, "invalid UTF-8")
	wantError(t, "cut short", codec.Decode(encode(t, []byte{0x08}), new(*timestamppb.Timestamp)), "unexpected EOF")
	deep := structpb.NewNullValue()
	for range protowire.DefaultRecursionLimit {
		deep = structpb.NewListValue(&structpb.ListValue{Values: []*structpb.Value{deep}})
	}
	wantError(t, "deep", codec.Decode(encode(t, deep), new(*structpb.Value)), "nested more than")
}

// heldBy returns the memory that the result of f keeps alive.
func heldBy(f func() any) int {
	var before, after runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&before)
	result := f()
	runtime.GC()
	runtime.ReadMemStats(&after)
	runtime.KeepAlive(result)
	return int(after.HeapAlloc) - int(before.HeapAlloc)
}

// For each shape of message, a budget a little below the memory that the message
// really takes refuses it, and a budget of four times that memory lets it pass.
func TestTheBudgetFollowsTheRealMemory(t *testing.T) {
	const n = 100_000
	table := &structpb.Struct{Fields: map[string]*structpb.Value{}}
	for i := range n {
		table.Fields[fmt.Sprint(i)] = new(structpb.Value)
	}
	small, _ := structpb.NewValue(map[string]any{"": nil})
	unknown := new(emptypb.Empty)
	unknown.ProtoReflect().SetUnknown(bytes.Repeat([]byte{0x08, 0x01}, 20*n))
	for name, value := range map[string]any{
		"large structs": &descriptorpb.FileDescriptorSet{File: slices.Repeat([]*descriptorpb.FileDescriptorProto{{}}, n)},
		"oneofs":        &structpb.ListValue{Values: slices.Repeat([]*structpb.Value{structpb.NewStringValue("")}, n)},
		"small maps":    &structpb.ListValue{Values: slices.Repeat([]*structpb.Value{small}, n/4)},
		"a large map":   table,
		"strings":       &fieldmaskpb.FieldMask{Paths: make([]string, 4*n)},
		"packed":        &descriptorpb.SourceCodeInfo_Location{Path: make([]int32, 10*n)},
		"unpacked":      &descriptorpb.FileDescriptorProto{PublicDependency: make([]int32, 10*n)},
		"extensions":    slices.Repeat([]*descriptorpb.FeatureSet{extended()}, n/4),
		"a Go slice":    slices.Repeat([]*timestamppb.Timestamp{{}}, n),
		"unknown":       unknown,
	} {
		data := encode(t, value)
		decode := func(bytes int) (any, error) {
			into, budget := reflect.New(reflect.TypeOf(value)).Interface(), capability.NewBudget((bytes-1<<20)/4)
			return into, capability.Bind(codec, into).Decode(data, &budget)
		}
		held := heldBy(func() any { decoded, _ := decode(1 << 30); return decoded })
		_, err := decode(held * 3 / 4)
		wantError(t, name, err, "more than its budget")
		if _, err := decode(4 * held); err != nil {
			t.Errorf("%s, which takes %d bytes: %v", name, held, err)
		}
	}
}

func TestASession(t *testing.T) {
	config := tcp.Config{Codec: protobuf.Codec{}}
	l, err := tcp.Listen("127.0.0.1:0", config)
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	served := make(chan error)
	go func() {
		served <- meter.ServeStore(ctx, l, func(_ context.Context, s meter.StoreStart) (meter.StoreEnd, error) {
			_, at, values, next, err := s.RecvReading()
			if err != nil {
				return meter.StoreEnd{}, err
			}
			return next.SendStored(len(values), at)
		}, session.WithMaxMessage(1<<20), session.WithErrorHandler(func(error) {}))
	}()
	config.Peers = map[string]string{"store": l.Addr().String()}
	transport := tcp.NewTransport(config)
	defer transport.Close()
	send := func(values []*structpb.Value) error {
		return meter.RunSensor(ctx, transport, func(_ context.Context, s meter.SensorStart) (meter.SensorEnd, error) {
			now := timestamppb.Now()
			sent, err := s.SendReading("heat", now, values)
			if err != nil {
				return meter.SensorEnd{}, err
			}
			count, at, end, err := sent.RecvStored()
			if err == nil && (count != len(values) || !proto.Equal(at, now)) {
				t.Errorf("got %d and %v, want %d and %v", count, at, len(values), now)
			}
			return end, err
		})
	}
	if err := send(oneofs()); err != nil {
		t.Error(err)
	}
	wantError(t, "a million empty values", send(slices.Repeat([]*structpb.Value{{}}, 1_000_000)), "more than its budget")
	stop()
	if err := <-served; err != nil {
		t.Error(err)
	}
}

// FuzzDecode checks that the scan for the budget neither panics nor refuses what
// the library accepts. The first argument picks the message type.
func FuzzDecode(f *testing.F) {
	seeds := []proto.Message{
		&structpb.ListValue{Values: oneofs()},
		extended(),
		&descriptorpb.FileDescriptorProto{
			Name: new("a"), PublicDependency: []int32{1},
			SourceCodeInfo: &descriptorpb.SourceCodeInfo{Location: []*descriptorpb.SourceCodeInfo_Location{{Path: []int32{300}}}},
		},
	}
	for i, seed := range seeds {
		data, _ := proto.Marshal(seed)
		f.Add(uint8(i), data)
	}
	f.Fuzz(func(t *testing.T, which uint8, data []byte) {
		want := seeds[int(which)%len(seeds)].ProtoReflect().New().Interface()
		got := reflect.New(reflect.TypeOf(want))
		err, libraryErr := codec.Decode(encode(t, append([]byte{}, data...)), got.Interface()), proto.Unmarshal(data, want)
		if (err == nil) != (libraryErr == nil) || err == nil && !proto.Equal(got.Elem().Interface().(proto.Message), want) {
			t.Errorf("got %v, %v; the library gets %v, %v", got.Elem(), err, want, libraryErr)
		}
	})
}
