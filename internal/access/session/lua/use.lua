-- Records a single use. Returns 'ok' for the first, or the cause of a refusal.
---@type string, string
local epoch, known = KEYS[1], ARGV[1]
---@type number, number, number
local not_before, expires, longest = tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4])

if expires <= now_ms then
  return 'lapsed'
elseif expires - now_ms > longest then
  return 'too long'
elseif math.max(not_before, expires - longest) <= lost_at(epoch, known) then
  return 'lost'
end
return spend(math.floor(expires / 1000) + 2)
