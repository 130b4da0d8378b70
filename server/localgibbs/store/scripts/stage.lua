-- Add batch number ARGV[1] to the unfinished object KEYS[1], and keep it for ARGV[2] more seconds.
-- The rest are pairs of a field and its value. Replies 0 if an earlier batch was lost.

local batch = tonumber(ARGV[1])
if tonumber(redis.call('HGET', KEYS[1], 'staged') or 0) < batch - 1 then return 0 end
redis.call('HSET', KEYS[1], 'staged', ARGV[1], unpack(ARGV, 3))
return redis.call('EXPIRE', KEYS[1], ARGV[2])
