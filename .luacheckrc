-- The scripts that run in Redis, each after internal/store/redis/lua/prelude.lua.
std = 'lua51'
read_globals = { 'redis', 'cjson', 'KEYS', 'ARGV' }
local prelude = { 'now', 'now_ms', 'now_us', 'epoch_life', 'step_margin_ms', 'keep_until', 'lost_at' }
files['**/*.lua'] = { read_globals = prelude }
-- These two also come after spend.lua.
files['**/admit.lua'] = { read_globals = { 'spend' } }
files['**/use.lua'] = { read_globals = { 'spend' } }
-- This one also comes after amounts.lua.
files['**/apply.lua'] = { read_globals = { 'add', 'exceeds' } }
