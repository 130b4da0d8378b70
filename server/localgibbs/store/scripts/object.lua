-- Opens every script on an existing object. KEYS[1] is its hash and ARGV[1] the caller's uid.
-- ARGV[2] names a field that the script wants as `field`. A bare string in reply is a refusal.

local key = KEYS[1]
local format, uid, head, lease, queue, field =
  unpack(redis.call('HMGET', key, 'format', 'uid', 'head', 'lease', 'queue', ARGV[2]))

if not uid then return 'lost' end
if uid ~= ARGV[1] then return 'recreated' end
if format ~= '1' or not head then return 'format' end

local holder, expiry = string.match(lease or '', '^(%x+) (%d+)$')

