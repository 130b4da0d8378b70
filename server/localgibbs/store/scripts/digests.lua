-- From ARGV[3] on come pairs of a page and a digest. Store those that are new, and reply with the
-- digest that each page then has.

local stored = {}
for i = 3, #ARGV, 2 do
  local known = redis.call('HGET', key, ARGV[i])
  if not known then redis.call('HSET', key, ARGV[i], ARGV[i + 1]) end
  stored[#stored + 1] = known or ARGV[i + 1]
end
return stored
