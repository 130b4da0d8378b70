-- Extend the lease of token ARGV[2] to ARGV[3] milliseconds from now, if it still has it.

if holder ~= ARGV[2] then return 0 end
redis.call('HDEL', key, 'lease') -- lets the write through at the memory limit
redis.call('HSET', key, 'lease', ticket(holder, clock() + tonumber(ARGV[3])))
return 1
