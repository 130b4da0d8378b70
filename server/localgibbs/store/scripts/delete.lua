-- Delete the object KEYS[1] if its uid is ARGV[1], whatever its format.

if redis.call('HGET', KEYS[1], 'uid') ~= ARGV[1] then return 0 end
return redis.call('UNLINK', KEYS[1])
