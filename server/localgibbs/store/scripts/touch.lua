-- Write without changing anything, since WAIT covers only what precedes its connection's last
-- write. Replies with `field`.

redis.call('HDEL', key, 'head') -- lets the write through at the memory limit
redis.call('HSET', key, 'head', head)
return {field}
