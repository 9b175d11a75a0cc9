package replay

import (
	"bytes"
	"encoding/json"
	"hash/crc32"
	"os"

	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

// index says what a folder contains and what has left it. Version 1 has only Forgotten.
type index struct {
	Version   int     `json:"version"`
	Forgotten spans   `json:"spans"`
	Files     []int64 `json:"files"`
	// Lost is the seconds whose files were damaged, and LostAt is when that was last found.
	Lost   spans  `json:"lost"`
	LostAt int64  `json:"lost_at"`
	Sum    uint32 `json:"sum"`
}

func (x index) checksum() uint32 {
	x.Sum = 0
	data, _ := json.Marshal(x) // Numbers always encode.
	return crc32.Checksum(data, castagnoli)
}

func (x index) encode() []byte {
	x.Version = formatVersion
	x.Sum = x.checksum()
	data, _ := json.Marshal(x) // Numbers always encode.
	return data
}

func readIndex(path string) (index, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return index{}, err
	}
	return decodeIndex(path, data)
}

func decodeIndex(path string, data []byte) (x index, err error) {
	if json.Unmarshal(data, &x) != nil || x.Version < 1 {
		return index{}, errDamaged
	}
	claimed := x.Version
	x.Version = formatVersion
	switch {
	case bytes.Equal(data, x.encode()), claimed == 1 && x.Sum == 0:
		return x, nil
	case claimed > formatVersion && x.Sum != x.checksum(): // With a sum that matches, only the version is damaged.
		return index{}, statedir.CheckVersion(path, claimed, formatVersion)
	}
	return index{}, errDamaged
}

// merge adds what another copy knows.
func (x *index) merge(other index) {
	for _, s := range other.Forgotten {
		x.Forgotten = x.Forgotten.with(s)
	}
	for _, s := range other.Lost {
		x.Lost = x.Lost.with(s)
	}
	x.Files = append(x.Files, other.Files...)
	x.LostAt = max(x.LostAt, other.LostAt)
}
