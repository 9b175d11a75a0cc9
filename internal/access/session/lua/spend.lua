-- Comes before admit.lua and use.lua.
-- luacheck: ignore 211

-- Redis expires keys by its clock alone, and a step ahead and back would bring a spent thing back to life.
-- So each is also listed in a sorted set, which drops it only when the replica's clock agrees.

---@type integer, integer, integer
local drop_batch, most_spans, least_gap = 256, 256, 60

-- Notes that what expired in these seconds has been dropped, in case both clocks return to them.
---@param forgotten string spans of seconds: each member is a first second, and its score is the last
---@param from number
---@param to number
local function forget(forgotten, from, to)
  local near = redis.call('ZRANGE', forgotten, from - least_gap, '+inf', 'BYSCORE', 'LIMIT', 0, 1, 'WITHSCORES')
  if near[1] and tonumber(near[1]) <= to + least_gap then
    redis.call('ZREM', forgotten, near[1])
    from, to = math.min(from, tonumber(near[1])), math.max(to, tonumber(near[2]))
  end
  redis.call('ZADD', forgotten, to, from)
  redis.call('ZREMRANGEBYRANK', forgotten, 0, -most_spans - 1)
end

-- Drops some of what expired before a second. Returns whether there was any.
---@param spent string
---@param forgotten string
---@param before number
---@return boolean
local function drop_expired(spent, forgotten, before)
  local due = redis.call('ZRANGE', spent, '-inf', before - 1, 'BYSCORE', 'LIMIT', 0, drop_batch, 'WITHSCORES')
  if #due == 0 then
    return false
  end
  -- A batch ends at a long gap, so that the seconds in the gap stay usable.
  local count = 1
  while 2 * count < #due and due[2 * count + 2] - due[2 * count] <= least_gap do
    count = count + 1
  end
  forget(forgotten, tonumber(due[2]), tonumber(due[2 * count]))
  redis.call('ZREMRANGEBYRANK', spent, 0, count - 1)
  return true
end

-- Spends something until a second. Returns 'ok' for the first time, or the cause of a refusal.
-- The script's last three keys are the thing's own, the sorted set and the forgotten spans.
-- Its last three arguments are the thing's name, the receipt and the replica's time in seconds.
---@param expires number
---@return string
local function spend(expires)
  ---@type string, string, string
  local key, spent, forgotten = unpack(KEYS, #KEYS - 2)
  ---@type string, string, string
  local name, receipt, replica_now = unpack(ARGV, #ARGV - 2)

  local first = redis.call('GET', key)
  if first then
    return first == receipt and 'ok' or 'replay'
  end
  -- Both sets outlive the epoch, so a step that expires them is noticed as a loss of data.
  local kept_ms = now_ms + 2 * epoch_life * 1000
  if drop_expired(spent, forgotten, math.min(now, tonumber(replica_now))) then
    keep_until(forgotten, kept_ms)
  end
  local from = redis.call('ZRANGE', forgotten, expires, '+inf', 'BYSCORE', 'LIMIT', 0, 1)[1]
  if from and tonumber(from) <= expires then
    return 'forgotten'
  end
  if redis.call('ZADD', spent, 'NX', expires, name) == 0 then
    return 'replay'
  end
  redis.call('PEXPIREAT', spent, kept_ms)
  redis.call('SET', key, receipt, 'EXAT', expires)
  return 'ok'
end

