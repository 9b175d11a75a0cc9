-- Adds a session unless its id is taken. Returns {'ok'}, or {'early', second, milliseconds to wait}.
---@type string, string, string, string
local epoch, session, by_id, by_end = KEYS[1], KEYS[2], KEYS[3], KEYS[4]
---@type string, string, string, string, string
local known, execution, data, fingerprint, parent = ARGV[1], ARGV[2], ARGV[3], ARGV[4], ARGV[5]
---@type number, string, number
local created, expires, kept_ms = tonumber(ARGV[6]), ARGV[7], tonumber(ARGV[8])

if redis.call('EXISTS', session) == 1 then
  return { 'ok' }
end

-- A token shows that it is newer than a loss only by a later second.
local lost = math.floor(lost_at(epoch, known) / 1000)
if created <= lost then
  return { 'early', lost + 1, math.max(0, (lost + 1) * 1000 - now_ms) }
end

-- Each new session clears several that are gone from the indexes, so these cannot outgrow the sessions.
local gone = redis.call('ZRANGE', by_end, '-inf', now_ms - 1, 'BYSCORE', 'LIMIT', 0, 16)
if #gone > 0 then
  redis.call('ZREM', by_end, unpack(gone))
  redis.call('ZREM', by_id, unpack(gone))
end

redis.call('HSET', session, 'data', data, 'fingerprint', fingerprint, 'parent', parent, 'expires', expires)
redis.call('ZADD', by_id, 0, execution)
redis.call('ZADD', by_end, kept_ms, execution)
for _, key in ipairs({ session, by_id, by_end }) do
  keep_until(key, kept_ms)
end
return { 'ok' }
