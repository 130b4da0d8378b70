-- Reply with the head, the cursor after ARGV[2], and about ARGV[3] pages with their bytes.

local found = redis.call('HSCAN', key, ARGV[2], 'MATCH', '[0-9]*', 'COUNT', ARGV[3])
return {head, found[1], found[2]}
