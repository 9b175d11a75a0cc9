package session

import (
	_ "embed" // for the Lua sources

	"github.com/seal-pdp/seal-pdp/internal/store/redis"
)

var (
	//go:embed lua/spend.lua
	spendSource string
	//go:embed lua/admit.lua
	admitSource string
	//go:embed lua/use.lua
	useSource string
	//go:embed lua/create.lua
	createSource string
	//go:embed lua/link.lua
	linkSource string
	//go:embed lua/claim.lua
	claimSource string
	//go:embed lua/revoke.lua
	revokeSource string
	//go:embed lua/release.lua
	releaseSource string
)

var (
	admitScript  = redis.NewScript(spendSource+admitSource, "")
	useScript    = redis.NewScript(spendSource+useSource, "")
	createScript = redis.NewScript(createSource, "")
	linkScript   = redis.NewScript(linkSource, "")
	claimScript  = redis.NewScript(claimSource, "")
	// A full Redis still takes a revocation.
	revokeScript  = redis.NewScript(revokeSource, "allow-oom")
	releaseScript = redis.NewScript(releaseSource, "allow-oom")
)
