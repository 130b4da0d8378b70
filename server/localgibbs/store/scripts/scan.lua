-- Reply with the head, the cursor after ARGV[3], and about ARGV[4] pages with their bytes.

local found = redis.call('HSCAN', key, ARGV[3], 'MATCH', '[0-9]*', 'COUNT', ARGV[4])
return {head, found[1], found[2]}
