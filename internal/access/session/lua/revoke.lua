-- Marks a session as revoked. Returns {data, revoked at, 1 if by this call, children}, or {} if there is none.
---@type string, string
local session, children = KEYS[1], KEYS[2]
---@type string, string
local receipt, wanted_parent = ARGV[1], ARGV[2]

local data, parent, revoked, by = unpack(redis.call('HMGET', session, 'data', 'parent', 'revoked', 'revoked_by'))
-- A child is noted before it is made, so its id may have gone to another session.
if not data or wanted_parent ~= '' and wanted_parent ~= parent then
  return {}
end
if not revoked then
  revoked, by = now, receipt
  redis.call('HSET', session, 'revoked', revoked, 'revoked_by', by)
end
return { data, revoked, by == receipt and 1 or 0, redis.call('SMEMBERS', children) }
