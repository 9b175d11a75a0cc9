package testbed

import "regexp"

// Block is a fenced block of code in the manual.
type Block struct{ Language, Text string }

var fencedBlock = regexp.MustCompile("(?ms)^```(\\w*)\r?\n(.*?)^```")

// Blocks returns the fenced blocks of a page of the repository, in order.
func Blocks(t T, page string) (blocks []Block) {
	t.Helper()
	for _, match := range fencedBlock.FindAllStringSubmatch(ReadFile(t, Path(t, page)), -1) {
		blocks = append(blocks, Block{match[1], match[2]})
	}
	if blocks == nil {
		t.Fatalf("%s has no block of code", page)
	}
	return blocks
}
