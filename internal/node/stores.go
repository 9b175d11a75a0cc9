package node

import (
	"errors"
	"io/fs"
	"os"

	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/access/memory/shared"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/store/boltfile"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/internal/store/redis"
	"github.com/seal-pdp/seal-pdp/ratelimit"
)

func (n *Node) openStores() error {
	if n.Redis.URL == "" {
		return n.openOwnStores()
	}
	client, err := redis.Open(redis.Options{Settings: n.Redis, Memory: n.Dir.Path("redis.json"), Log: n.Log})
	if err != nil {
		return err
	}
	n.Store = session.NewShared(client)
	n.Limits = client.Limiter()
	n.Records = client.Records()
	n.addPart(client.Ready, client.Close)
	memories := shared.New(client)
	n.Memory = memory.New(memories)
	n.closers = append(n.closers, memories.Close)
	return nil
}

func (n *Node) openOwnStores() error {
	sessionsPath, limitsPath := n.Dir.Path("sessions.db"), n.Dir.Path("limits")
	if _, err := os.Stat(limitsPath); errors.Is(err, fs.ErrNotExist) && boltfile.WasCreated(sessionsPath) {
		n.Log.Warn("the file of rate limits is missing, so every limit starts full", "file", limitsPath)
	}
	limits, err := ratelimit.OpenLocal(limitsPath)
	if err != nil {
		return err
	}
	n.Limits = limits
	n.closers = append(n.closers, limits.Close)
	store, err := session.OpenBolt(sessionsPath)
	if err != nil {
		return err
	}
	n.Store = store
	n.addPart(store.Ready, store.Close)
	kept, err := records.OpenBolt(n.Dir.Path("records.db"))
	if err != nil {
		return err
	}
	n.Records = kept
	n.Memory = memory.New(memory.OpenFolder(n.Dir.Path(memory.FolderName)))
	n.addPart(kept.Ready, kept.Close)
	return nil
}

func (n *Node) openSessions() error {
	n.Sessions = session.NewService(session.Options{
		Store: n.Store, Issuer: n.Signer, Verifier: n.Tokens, Audit: n.Audit, Contexts: n.tenantOf, MaxAge: n.MaxSessionAge,
		Memory:             n.Memory,
		RemembersBySubject: func(context string) bool { return n.Bundles.Current().Policy.MemoryUse(context).BySubject },
	})
	return nil
}
