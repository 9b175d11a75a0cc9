package redis

import (
	"context"
	"crypto/sha256"
	_ "embed" // the scripts
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

// Partitions is how many hash tags sessions and replay records are spread over. It is part of the stored format.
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

// epochs holds when each partition's data began, or "".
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
		known = &c.remembered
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
		if found[p] = reply.Text(); known[p] != "" && known[p] != found[p] {
			lost++
		}
	}
	c.epochs.Store(found)
	if lost > 0 {
		c.options.Log.Error("Redis has lost its data: sessions must be registered again, and envelopes from before now are refused",
			"partitions_lost", lost, "partitions", Partitions)
	}
	if *found != c.remembered {
		c.remember(found)
	}
	return nil
}

const memoryVersion = 1

type storedEpochs struct {
	Version int    `json:"version"`
	Epochs  epochs `json:"epochs"`
}

func (c *Client) remember(found *epochs) {
	c.remembered = *found
	data, err := json.Marshal(storedEpochs{memoryVersion, *found})
	if err == nil {
		err = fileio.Replace(c.options.Memory, data, fileio.Private)
	}
	if err != nil {
		c.options.Log.Warn("after a restart this replica could not tell an emptied Redis from a new one", "error", err)
	}
}

func recallEpochs(path string) (epochs, error) {
	var stored storedEpochs
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return stored.Epochs, nil
	}
	if err != nil {
		return stored.Epochs, err
	}
	if err := statedir.DecodeVersioned(path, data, memoryVersion, &stored); err != nil {
		return stored.Epochs, fmt.Errorf("%w; it is safe to remove the file if Redis has kept its data since this replica stopped", err)
	}
	return stored.Epochs, nil
}
