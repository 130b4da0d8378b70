-- Store changed pages as the next version, and release the lease.
--
-- ARGV[2]  the lease's token
-- ARGV[3]  the head that the changes build on
-- ARGV[4]  the new head
-- then pairs of a page and its bytes.

local MAX_LINEAGES = 4096

local number, lineage = string.match(ARGV[4], '^(%d+) (%x+)')
local reached = redis.call('HGET', key, 'lineage:' .. lineage)
if reached and tonumber(reached) >= tonumber(number) then return 1 end -- a repeat

if holder ~= ARGV[2] or head ~= ARGV[3] then return 'fenced' end

-- Redis applies its memory limit only to a script's first write, and never to a deletion. So the
-- limit refuses leases, before any draw is read, and cannot throw away an outcome.
redis.call('HDEL', key, 'lease')
for first = 5, #ARGV, BATCH do
  redis.call('HSET', key, unpack(ARGV, first, math.min(first + BATCH - 1, #ARGV)))
end
redis.call('HSET', key, 'head', ARGV[4], 'lineage:' .. lineage, number)
if reached then return 1 end

local lineages = {lineage}
for old in string.gmatch(redis.call('HGET', key, 'lineages') or '', '%x+') do
  lineages[#lineages + 1] = old
end
if #lineages > MAX_LINEAGES then -- forget the quarter that committed longest ago
  local last = {}
  for _, old in ipairs(lineages) do
    last[old] = tonumber(redis.call('HGET', key, 'lineage:' .. old))
  end
  table.sort(lineages, function(a, b) return last[a] > last[b] end)
  local kept = MAX_LINEAGES * 3 / 4
  redis.call('HSET', key, 'horizon', string.format('%.0f', last[lineages[kept + 1]]))
  while #lineages > kept do redis.call('HDEL', key, 'lineage:' .. table.remove(lineages)) end
end
redis.call('HSET', key, 'lineages', table.concat(lineages, ' '))
return 1
