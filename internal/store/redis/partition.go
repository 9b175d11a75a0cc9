package redis

import (
	"context"
	"crypto/sha256"
	_ "embed" // the scripts
	"errors"
	"strconv"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

// Partitions is how many hash tags sessions and the replay cache are spread over. It is part of the stored format.
const Partitions = 64

// Partition is a hash tag with an epoch: a key that lies on the same shard as the data and is lost
// with it. A replica that has seen one epoch and finds none, or another, knows of the loss.
type Partition int

// PartitionOf returns the partition in which name belongs.
func PartitionOf(name string) Partition {
	return Partition(sha256.Sum256([]byte(name))[0] % Partitions)
}

// Tag returns the partition's hash tag.
func (p Partition) Tag() string { return strconv.Itoa(int(p)) }

// epochs says when each partition's data began, or "".
type epochs [Partitions]string

var errNeverReached = errors.New("it has not answered since this replica started")

// Epoch returns what a script passes to lost_at: the key of p's epoch, and the one last seen there.
func (c *Client) Epoch(p Partition) (key, known string, err error) {
	seen := c.epochs.Load()
	if seen == nil {
		return "", "", c.failure(errNeverReached)
	}
	return c.Key(p.Tag(), "epoch"), seen[p], nil
}

//go:embed lua/epoch.lua
var epochSource string

var epochScript = NewScript(epochSource, "")

// readEpochs also proves that every shard takes writes.
func (c *Client) readEpochs(ctx context.Context) error {
	known := c.epochs.Load()
	if known == nil {
		known = &c.savedEpochs
	}
	commands := make([]Command, Partitions)
	for p := range Partition(Partitions) {
		commands[p] = epochScript.Call([]string{c.Key(p.Tag(), "epoch")}, known[p])
	}
	replies, err := repliesOf(c.exchange(ctx, commands))
	if err != nil {
		return err
	}
	found, lost := new(epochs), 0
	for p, reply := range replies {
		found[p] = reply.Text()
		if known[p] != "" && known[p] != found[p] {
			lost++
		}
	}
	c.epochs.Store(found)
	if lost > 0 {
		c.options.Log.Error("Redis has lost its data: sessions must be registered again, and envelopes from before now are refused",
			"partitions_lost", lost, "partitions", Partitions)
	}
	if *found != c.savedEpochs {
		c.saveEpochs(found)
	}
	return nil
}

const epochFileVersion = 1

type storedEpochs struct {
	Version int    `json:"version"`
	Epochs  epochs `json:"epochs"`
}

func (c *Client) saveEpochs(found *epochs) {
	c.savedEpochs = *found
	if err := fileio.ReplaceJSON(c.options.Memory, storedEpochs{epochFileVersion, *found}); err != nil {
		c.options.Log.Warn("after a restart this replica could not tell an emptied Redis from a new one", "error", err)
	}
}

func loadEpochs(path string) (epochs, error) {
	var stored storedEpochs
	err := statedir.Load(path, epochFileVersion, &stored,
		"; it is safe to remove the file if Redis has kept its data since this replica stopped")
	return stored.Epochs, err
}
