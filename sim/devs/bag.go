package devs

import "encoding/binary"

// A bag holds an atomic's input of one round, in the order of arrival. Each value
// follows a word with its size and the number of its port.
type bag []byte

const (
	entryHead = 8
	maxBag    = 64 << 20
)

func (b bag) add(port uint32, encoded []byte) bag {
	b = binary.LittleEndian.AppendUint64(b, uint64(len(encoded))<<32|uint64(port))
	if len(encoded) == 8 { // the commonest size needs no call
		return binary.LittleEndian.AppendUint64(b, binary.LittleEndian.Uint64(encoded))
	}
	return append(b, encoded...)
}

func (b bag) next() (port uint32, encoded []byte, rest bag) {
	head := binary.LittleEndian.Uint64(b)
	end := entryHead + head>>32
	return uint32(head), b[entryHead:end], b[end:]
}

func (b bag) count(port uint32) (n int) {
	for len(b) > 0 {
		var number uint32
		if number, _, b = b.next(); number == port {
			n++
		}
	}
	return n
}
