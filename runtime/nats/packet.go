package nats

import (
	"encoding/binary"
	"errors"
)

// A packetKind is the first byte of a packet, which is one NATS message. A count
// of bytes follows it. docs/transports.md gives the format.
type packetKind byte

const (
	dataPacket   packetKind = 'D' // the count is of the bytes sent before its data
	closePacket  packetKind = 'C' // the count is of all bytes sent
	creditPacket packetKind = 'R' // the count is of all bytes that may be sent; the first accepts a dial

	// These are credit packets with a further meaning, for a peer that can resume.
	queryPacket  packetKind = 'Q' // asks for an answer
	resendPacket packetKind = 'N' // asks for the bytes not yet received, and then for an answer
	answerPacket packetKind = 'A'
)

const (
	headerSize = 1 + 8
	statusSize = 4*8 + 1

	reconnectsFlag = 1
)

// A packet is a NATS message of a stream, taken apart.
type packet struct {
	kind  packetKind
	count uint64
	data  []byte // of a data packet

	hasStatus bool
	status
}

// A status is the state of one end of a stream. An end that can resume puts it
// after the count of every credit packet, where one that cannot does not look.
type status struct {
	received, sent uint64 // bytes since the start
	serial         uint64 // counts the statuses that this end has sent, from 1
	peerSerial     uint64 // that of the last status that this end has received
	reconnects     bool   // this end's NATS connection is set to reconnect
}

var errMalformed = errors.New("nats: a message is not an mpstgen packet")

func appendHeader(buf []byte, kind packetKind, count uint64) []byte {
	return binary.BigEndian.AppendUint64(append(buf, byte(kind)), count)
}

func appendStatus(buf []byte, s status) []byte {
	for _, n := range [...]uint64{s.received, s.sent, s.serial, s.peerSerial} {
		buf = binary.BigEndian.AppendUint64(buf, n)
	}
	if s.reconnects {
		return append(buf, reconnectsFlag)
	}
	return append(buf, 0)
}

// parsePacket ignores bytes after a status, so that later versions can add some.
func parsePacket(message []byte) (packet, error) {
	if len(message) < headerSize {
		return packet{}, errMalformed
	}
	p := packet{kind: packetKind(message[0]), count: binary.BigEndian.Uint64(message[1:])}
	body := message[headerSize:]
	switch p.kind {
	case dataPacket:
		p.data = body
	case closePacket:
	case creditPacket, queryPacket, resendPacket, answerPacket:
		p.hasStatus = len(body) >= statusSize
		if p.hasStatus {
			word := func(i int) uint64 { return binary.BigEndian.Uint64(body[8*i:]) }
			p.status = status{word(0), word(1), word(2), word(3), body[statusSize-1]&reconnectsFlag != 0}
		} else if p.kind != creditPacket {
			return packet{}, errMalformed
		}
	default:
		return packet{}, errMalformed
	}
	return p, nil
}
