-- Turn the unfinished object KEYS[2], of uid ARGV[1] and ARGV[2] batches, into the object KEYS[1].

local uid = redis.call('HGET', KEYS[1], 'uid')
if uid == ARGV[1] then return 'published' end -- a repeat
if redis.call('EXISTS', KEYS[1]) == 1 then return 'taken' end
if redis.call('HGET', KEYS[2], 'staged') ~= ARGV[2] then return 'incomplete' end
redis.call('HDEL', KEYS[2], 'staged')
redis.call('PERSIST', KEYS[2])
redis.call('RENAME', KEYS[2], KEYS[1])
return 'published'
