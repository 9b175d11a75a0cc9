package memory

import (
	"encoding/binary"
	"slices"

	"github.com/dchest/siphash"
)

const digestBytes = 8

// digest stands for a word or a phrase. Without the key, nobody can make two texts that share one.
type digest uint64

func (d digest) appendTo(list []byte) []byte { return binary.BigEndian.AppendUint64(list, uint64(d)) }

func decodeDigest(entry []byte) digest { return digest(binary.BigEndian.Uint64(entry)) }

// hasher makes the digests of one memory. It uses SipHash, since a result has a word every few bytes.
type hasher struct{ k0, k1 uint64 }

// newHasher derives a key for each memory, so that two of them share no digests.
func newHasher(secret []byte, memory string) hasher {
	k0, k1 := siphash.Hash128(binary.BigEndian.Uint64(secret), binary.BigEndian.Uint64(secret[8:]), []byte(memory))
	return hasher{k0: k0, k1: k1}
}

// word takes a word in its normal form.
func (h hasher) word(word string) digest { return digest(siphash.Hash(h.k0, h.k1, []byte(word))) }

// join makes the digest of one thing followed by another. Its key differs from that of words.
func (h hasher) join(first, second digest) digest {
	var both [2 * digestBytes]byte
	return digest(siphash.Hash(h.k1, h.k0, second.appendTo(first.appendTo(both[:0]))))
}

// phrase takes the digests of one or more words.
func (h hasher) phrase(words []digest) digest {
	d := words[0]
	for _, word := range words[1:] {
		d = h.join(d, word)
	}
	return d
}

// field makes the digest of a phrase that is all of a field.
func (h hasher) field(words []digest) digest { return h.join(0, h.phrase(words)) }

// digestSet keeps digests in the order in which they came. Its zero value is empty.
type digestSet struct {
	list []digest
	// slots is a hash table with linear probing. Digests are random already, so it need not hash them as a map would.
	slots []digest
}

// slot returns where a digest is, or where it would go. The digest 0 counts as absent.
func (s *digestSet) slot(d digest) *digest {
	mask := digest(len(s.slots) - 1) //nolint:gosec // There are slots.
	at := d & mask
	for s.slots[at] != d && s.slots[at] != 0 {
		at = (at + 1) & mask
	}
	return &s.slots[at]
}

func (s *digestSet) has(d digest) bool { return len(s.slots) > 0 && *s.slot(d) != 0 }

func (s *digestSet) add(d digest) {
	if 2*len(s.list) >= len(s.slots) {
		s.list = slices.Grow(s.list, max(32, 3*len(s.list)))
		s.slots = make([]digest, max(64, 4*len(s.slots)))
		for _, known := range s.list {
			*s.slot(known) = known
		}
	}
	if slot := s.slot(d); *slot == 0 {
		*slot = d
		s.list = append(s.list, d)
	}
}

func (s *digestSet) addEncoded(list []byte) {
	for entry := range slices.Chunk(list, digestBytes) {
		s.add(decodeDigest(entry))
	}
}

func (s *digestSet) encode() []byte {
	list := make([]byte, 0, digestBytes*len(s.list))
	for _, d := range s.list {
		list = d.appendTo(list)
	}
	return list
}
