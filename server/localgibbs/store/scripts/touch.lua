-- Write without changing anything, since WAIT covers only what precedes its connection's last
-- write. Replies with the field ARGV[2].

redis.call('HDEL', key, 'head') -- lets the write through at the memory limit
redis.call('HSET', key, 'head', head)
return {redis.call('HGET', key, ARGV[2])}
