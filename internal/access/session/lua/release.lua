-- Ends a session's hold on a public key.
---@type string, string
local holders, execution = KEYS[1], ARGV[1]

return redis.call('ZREM', holders, execution)
