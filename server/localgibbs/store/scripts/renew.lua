-- Extend the lease of token ARGV[3] to ARGV[4] milliseconds from now, if it still has it.

if holder ~= ARGV[3] then return 0 end
redis.call('HSET', key, 'lease', ticket(holder, clock() + tonumber(ARGV[4])))
return 1
