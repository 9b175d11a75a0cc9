-- Sets or deletes a record if it holds what is expected. Returns 1 if it did.
---@type string, string, string
local record, index, receipt = KEYS[1], KEYS[2], KEYS[3]
---@type string, string, string, number, string
local name, expected, value, expires, receipt_life = ARGV[1], ARGV[2], ARGV[3], now_ms + ARGV[4], ARGV[5]

if redis.call('EXISTS', receipt) == 1 then
  return 1
end
if (redis.call('GET', record) or '') ~= expected then
  return 0
end
redis.call('SET', receipt, 1, 'PX', receipt_life)
redis.call('ZREMRANGEBYSCORE', index, '-inf', now_ms - 1)
if value == '' then
  redis.call('DEL', record)
  redis.call('ZREM', index, name)
else
  redis.call('SET', record, value, 'PXAT', expires)
  redis.call('ZADD', index, expires, name)
  keep_until(index, expires)
end
return 1
