-- Opens every script on an existing object. KEYS[1] is its hash and ARGV[1] the caller's uid.
-- A reply that is a bare string is a refusal.

local key = KEYS[1]
local BATCH = 4000 -- unpack() fails at about 8000 values
local format, uid, head, lease, queue =
  unpack(redis.call('HMGET', key, 'format', 'uid', 'head', 'lease', 'queue'))

if not uid then return 'lost' end
if uid ~= ARGV[1] then return 'recreated' end
if format ~= '1' or not head then return 'format' end

local holder, expiry = string.match(lease or '', '^(%x+) (%d+)$')

