-- Store changed pages as the next version, and release the lease.
--
-- ARGV[2]  the new version's lineage field
-- ARGV[3]  the lease's token
-- ARGV[4]  the head that the changes build on
-- ARGV[5]  the new head
-- then pairs of a page and its bytes.

local BATCH = 4000 -- unpack() fails at about 8000 values
local MAX_LINEAGES = 4096

local reached = field
local number, lineage = string.match(ARGV[5], '^(%d+) (%x+)')
if reached and tonumber(reached) >= tonumber(number) then return 1 end -- a repeat

if holder ~= ARGV[3] or head ~= ARGV[4] then return 'fenced' end

-- Redis applies its memory limit only to a script's first write, and never to a deletion. So the
-- limit refuses leases, before any draw is read, and cannot throw away an outcome.
redis.call('HDEL', key, 'lease')
redis.call('HSET', key, 'head', ARGV[5], ARGV[2], number,
  unpack(ARGV, 6, math.min(5 + BATCH, #ARGV)))
for first = 6 + BATCH, #ARGV, BATCH do
  redis.call('HSET', key, unpack(ARGV, first, math.min(first + BATCH - 1, #ARGV)))
end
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
