-- Comes before every script.
-- luacheck: ignore 211

local clock = redis.call('TIME')
---@type integer
local now_us = clock[1] * 1000000 + clock[2]
---@type integer
local now_ms = math.floor(now_us / 1000)
---@type integer
local now = tonumber(clock[1])

-- An epoch outlives every replay record and single use, even when no replica runs.
---@type integer
local epoch_life = 7 * 86400

-- A key whose loss would grant something is kept this much longer, since Redis expires it when its clock steps ahead.
---@type integer
local step_margin_ms = 25 * 3600 * 1000

-- Keeps a key until a time at least.
---@param key string
---@param at_ms number
local function keep_until(key, at_ms)
  if redis.call('PEXPIRETIME', key) < at_ms then
    redis.call('PEXPIREAT', key, at_ms)
  end
end

-- Returns when a partition was found to have lost its data, in milliseconds, or 0.
---@param key string the partition's epoch
---@param known string the epoch that the replica last saw, or ''
---@return number
local function lost_at(key, known)
  local born, lost = unpack(redis.call('HMGET', key, 'born', 'lost'))
  if not born then
    born, lost = string.format('%d', now_ms), '0'
    redis.call('HSET', key, 'born', born, 'lost', lost)
    redis.call('EXPIRE', key, epoch_life)
  end
  -- A replica that has only just started cannot tell. The first that can corrects it.
  if lost == '0' and known ~= '' and known ~= born then
    lost = born
    redis.call('HSET', key, 'lost', lost)
  end
  -- A loss that was found while the clock ran ahead would refuse everything until that time came.
  if tonumber(lost) > now_ms + 5000 then
    lost = string.format('%d', now_ms)
    redis.call('HSET', key, 'lost', lost)
  end
  return tonumber(lost)
end

