-- Exact sums of amounts, which are strings of digits without leading zeros. Lua's own numbers would round them.
-- luacheck: ignore 211

---@param a string
---@param b string
---@return boolean
local function exceeds(a, b)
  if #a ~= #b then
    return #a > #b
  end
  return a > b
end

-- Adds b to a, or takes it away if sign is -1. The result is never below zero.
---@param a string
---@param b string
---@param sign integer
---@return string
local function add(a, b, sign)
  if sign < 0 and not exceeds(a, b) then
    return ''
  end
  local width, base = 10, 1e10
  local groups, carry = {}, 0
  for last = -1, -math.max(#a, #b) - width, -width do
    local first = last - width + 1
    local sum = (tonumber(a:sub(first, last)) or 0) + sign * (tonumber(b:sub(first, last)) or 0) + carry
    carry = math.floor(sum / base)
    table.insert(groups, 1, string.format('%010.0f', sum - carry * base))
  end
  return (table.concat(groups):gsub('^0+', ''))
end

