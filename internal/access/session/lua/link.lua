-- Notes a child of an active session. Returns the parent's expiry, or 0 if it has ended.
---@type string, string, string
local parent, children, child = KEYS[1], KEYS[2], ARGV[1]

local expires, revoked = unpack(redis.call('HMGET', parent, 'expires', 'revoked'))
if not expires or revoked or now >= tonumber(expires) then
  return 0
end
redis.call('SADD', children, child)
keep_until(children, redis.call('PEXPIRETIME', parent))
return expires
