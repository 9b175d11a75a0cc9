-- Returns a partition's epoch, and keeps it alive.
---@type string, string
local key, known = KEYS[1], ARGV[1]

lost_at(key, known)
if redis.call('TTL', key) < epoch_life - 3600 then
  redis.call('EXPIRE', key, epoch_life)
end
return redis.call('HGET', key, 'born')
