-- Makes a session a holder of a public key, unless one holds it under another context. Returns 1 if it did.
---@type string, string
local holders, held_under = KEYS[1], KEYS[2]
---@type string, string, number
local execution, context, expires = ARGV[1], ARGV[2], tonumber(ARGV[3])

redis.call('ZREMRANGEBYSCORE', holders, '-inf', now)
if redis.call('EXISTS', holders) == 1 and redis.call('GET', held_under) ~= context then
  return 0
end
redis.call('ZADD', holders, 'GT', expires, execution)
redis.call('SET', held_under, context, 'KEEPTTL')
keep_until(holders, expires * 1000 + step_margin_ms)
keep_until(held_under, expires * 1000 + step_margin_ms)
return 1
