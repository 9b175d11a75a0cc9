-- Returns the names of a space's records.
---@type string, string
local index, most = KEYS[1], ARGV[1]

return redis.call('ZRANGE', index, now_ms, '+inf', 'BYSCORE', 'LIMIT', 0, most)
