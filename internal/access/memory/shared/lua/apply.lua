-- Carries out one request to a memory, as state.go in package memory does. A memory is a hash: its lists of digests,
-- and a head in JSON with all else. Returns the status, the summary, the probes' answers, the written words,
-- the index of a refused charge, and when its budget next has more room.
---@type string, string, string
local memory, receipt, epoch = KEYS[1], KEYS[2], KEYS[3]
local request = cjson.decode(ARGV[1])
---@type string, string, number, number
local known_epoch, receipt_life, subject_idle_ms, max_tools = ARGV[2], ARGV[3], tonumber(ARGV[4]), tonumber(ARGV[5])
-- Each list has two arguments: its size when full, and the digests to add. The probes follow them.
local lists = { 'tasks', 'values', 'prose', 'written', 'asked' }
local first_list = 6
local first_probe = first_list + 2 * #lists
local digest_bytes = 8
local version = 1

local function empty_head(lasts_until)
  return { version = version, lasts_until = lasts_until, labels = {}, calls = {}, spent = {}, stamp = '' }
end

local function count(map)
  local n = 0
  for _ in pairs(map) do
    n = n + 1
  end
  return n
end

local function load_head()
  local stored = redis.call('HGET', memory, 'head')
  local head = stored and cjson.decode(stored)
  if head and head.version ~= version then
    error('the memory has a format version that this pdp cannot read; use a newer pdp')
  end
  if head and head.lasts_until * 1000 > request.now then
    return head
  end
  redis.call('DEL', memory)
  head = empty_head(0)
  -- A session is lost together with its memory. A subject's memory may have been lost alone, and have had this label.
  if not request.root and now_ms - lost_at(epoch, known_epoch) < subject_idle_ms then
    head.labels.untrusted = { count = 1 }
  end
  return head
end

local function answer_probes()
  if #ARGV < first_probe then
    return ''
  end
  local stored = redis.call('HMGET', memory, 'tasks', 'values', 'prose', 'asked')
  local all = (stored[1] or '') .. (stored[2] or '') .. (stored[3] or '') .. (stored[4] or '')
  local answers = {}
  for i = first_probe, #ARGV do
    local answer = '0'
    for at = 1, #ARGV[i], digest_bytes do
      if all:find(ARGV[i]:sub(at, at + digest_bytes - 1), 1, true) then
        answer = '1'
        break
      end
    end
    table.insert(answers, answer)
  end
  return table.concat(answers)
end

local function is_expected(head, found)
  for i, expected in ipairs(request.expect_found or {}) do
    if expected ~= (found:sub(i, i) == '1') then
      return false
    end
  end
  for _, name in ipairs(request.expect_labels or {}) do
    if not head.labels[name] then
      return false
    end
  end
  if request.expect_labels and #request.expect_labels ~= count(head.labels) then
    return false
  end
  return not request.expect_stamp or request.expect_stamp == head.stamp
end

-- Returns the index from 0 of the first charge that does not fit, and when its budget next has more room.
local function refused_charge(head)
  for i, charge in ipairs(request.charges or {}) do
    local sum, frees_at = charge.amount, 0
    for expires, amount in pairs(head.spent[charge.budget] or {}) do
      expires = tonumber(expires)
      if expires == 0 or expires > request.now then
        sum = add(sum, amount, 1)
        frees_at = frees_at == 0 and expires or math.min(frees_at, expires)
      end
    end
    if exceeds(sum, charge.total) then
      return i - 1, frees_at
    end
  end
end

local function make_charge(head, charge, step)
  local amounts = head.spent[charge.budget] or {}
  for expires in pairs(amounts) do
    if expires ~= '0' and tonumber(expires) <= request.now then
      amounts[expires] = nil
    end
  end
  local expires = string.format('%.0f', charge.expires)
  amounts[expires] = add(amounts[expires] or '', charge.amount, step)
  head.spent[charge.budget] = amounts
end

-- Moves the added digests to the end of a list, and drops from its start what does not fit.
local function append_newest(list, limit, added)
  local is_added, kept = {}, {}
  for at = 1, #added, digest_bytes do
    is_added[added:sub(at, at + digest_bytes - 1)] = true
  end
  local stored = redis.call('HGET', memory, list) or ''
  for at = 1, #stored, digest_bytes do
    local entry = stored:sub(at, at + digest_bytes - 1)
    if not is_added[entry] then
      kept[#kept + 1] = entry
    end
  end
  redis.call('HSET', memory, list, (table.concat(kept) .. added):sub(-limit))
end

local function change_counts(head)
  local step = request.undo and -1 or 1
  local source = request.source or {}
  for _, name in ipairs(request.labels or {}) do
    local label = head.labels[name] or { tool = source.tool, request_id = source.request_id, count = 0 }
    if label.count < 2 then
      label.count = label.count + step
    end
    head.labels[name] = label.count > 0 and label or nil
  end
  if request.tool and (head.calls[request.tool] or count(head.calls) < max_tools) then
    local calls = (head.calls[request.tool] or 0) + step
    head.calls[request.tool] = calls > 0 and calls or nil
    head.stamp = request.stamp
  end
  for _, charge in ipairs(not request.trial and request.charges or {}) do
    make_charge(head, charge, step)
  end
end

-- Returns the new head.
local function change(head)
  local changed = request.clear or request.tool or request.labels or request.charges
  if changed then
    redis.call('SET', receipt, 1, 'PX', receipt_life)
  end
  if request.clear then
    redis.call('HDEL', memory, 'values', 'prose', 'written', 'asked')
    head = empty_head(head.lasts_until)
  end
  change_counts(head)
  for i, list in ipairs(lists) do
    local at = first_list + 2 * (i - 1)
    if ARGV[at + 1] ~= '' then
      append_newest(list, tonumber(ARGV[at]), ARGV[at + 1])
      changed = true
    end
  end
  if changed or head.lasts_until ~= 0 and request['until'] > head.lasts_until then
    head.lasts_until = math.max(head.lasts_until, request['until'])
    redis.call('HSET', memory, 'head', cjson.encode(head))
    keep_until(memory, head.lasts_until * 1000 + step_margin_ms)
  end
  return head
end

local head = load_head()
local found = answer_probes()
local status, refused, frees_at = 'applied', nil, nil
if redis.call('EXISTS', receipt) == 0 then
  if not request.undo and not request.force then
    refused, frees_at = refused_charge(head)
  end
  if not is_expected(head, found) then
    status = 'unexpected'
  elseif refused then
    status = 'over_budget'
  else
    head = change(head)
  end
end

local summary = {
  labels = next(head.labels) and head.labels,
  calls = next(head.calls) and head.calls,
  stamp = head.stamp,
}
local written = request.want_written and redis.call('HGET', memory, 'written') or ''
return { status, cjson.encode(summary), found, written, refused or 0, frees_at or 0 }
