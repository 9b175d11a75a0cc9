-- Takes one call from a token bucket. Returns 'ok', or the microseconds until one fits.
---@type string, string
local bucket, receipt = KEYS[1], KEYS[2]
---@type number, number, string, number
local calls, per_us, receipt_life, replica_us = tonumber(ARGV[1]), tonumber(ARGV[2]), ARGV[3], tonumber(ARGV[4])

if redis.call('EXISTS', receipt) == 1 then
  return 'ok'
end

-- A step ahead of Redis's clock alone refills nothing.
local time_us = math.min(now_us, replica_us)
local tokens, changed = calls, false
local left, at, old_calls, old_per = unpack(redis.call('HMGET', bucket, 'left', 'at', 'calls', 'per'))
if left then
  -- A replica whose clock is behind must not turn the bucket's back, or the next would refill that time again.
  if tonumber(at) <= now_us then
    time_us = math.max(time_us, tonumber(at))
  end
  -- Until now it has filled at the rate that it had.
  left = left + math.max(0, time_us - at) * old_calls / old_per
  if left < tonumber(old_calls) then
    tokens = math.min(left, calls)
  end
  changed = tonumber(old_calls) ~= calls or tonumber(old_per) ~= per_us or now_us < tonumber(at)
end

local fits = tokens >= 1
if fits then
  tokens = tokens - 1
  redis.call('SET', receipt, 1, 'PX', receipt_life)
end
if fits or changed then
  redis.call('HSET', bucket, 'left', tokens, 'at', time_us, 'calls', calls, 'per', per_us)
  -- A full bucket is the same as none.
  redis.call('PEXPIRE', bucket, math.ceil((calls - tokens) * per_us / calls / 1000) + step_margin_ms)
end
return fits and 'ok' or math.ceil((1 - tokens) * per_us / calls) + 1
