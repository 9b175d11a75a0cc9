-- Checks a session and records an envelope. Returns 'ok' or the cause of a refusal.
---@type string, string
local epoch, session = KEYS[1], KEYS[2]
---@type string, string
local known, fingerprint = ARGV[1], ARGV[2]
---@type number, number, number
local timestamp, token_issued, window = tonumber(ARGV[3]), tonumber(ARGV[4]), tonumber(ARGV[5])

local registered, expires, revoked = unpack(redis.call('HMGET', session, 'fingerprint', 'expires', 'revoked'))
if not registered then
  return 'missing'
elseif registered ~= fingerprint then
  return 'changed'
elseif revoked then
  return 'revoked'
elseif now >= tonumber(expires) then
  return 'expired'
elseif math.abs(timestamp - now) > window then
  return 'stale'
end

-- An envelope can be dated ahead, so a timestamp just after a loss proves nothing unless its token is newer too.
local lost = math.floor(lost_at(epoch, known) / 1000)
if timestamp <= lost or timestamp <= lost + window and token_issued <= lost then
  return 'lost'
end

-- Three seconds more keep it through its last fresh second and a small correction of the clock.
return spend(timestamp + window + 3)
