-- Store changed pages as the next version. Replies with the number of lineages if this adds one,
-- and else with 0.
--
-- ARGV[2]  the new version's lineage field
-- ARGV[3]  the lease's token
-- ARGV[4]  the head that the changes build on
-- ARGV[5]  the new head
-- ARGV[6]  'release' or 'keep' the lease, or 'offer' it: release it if another writer waits
-- then pairs of a page and its bytes.
--
-- It makes exactly one write, so the log holds all of it or none. The memory limit does not apply:
-- it refuses leases, before any draw is read, and so cannot throw away an outcome.

local reached = field
local number, lineage = string.match(ARGV[5], '^(%d+) (%x+)')
if reached and tonumber(reached) >= tonumber(number) then return 0 end -- a repeat

if holder ~= ARGV[3] or head ~= ARGV[4] then return 'fenced' end

-- unpack() fails at about 8000 values, but `...` has no limit and can grow by 200 a call.
local function store(last, ...)
  if last == 6 then return redis.call('HSET', key, ...) end
  return store(last - 200, LAST_200_ARGUMENTS, ...)
end

if ARGV[6] == 'release' or (ARGV[6] == 'offer' and queue) then lease = '' end

local last = 6 + 200 * math.ceil(math.max(0, #ARGV - 7800) / 200)
if reached then
  store(last, 'head', ARGV[5], ARGV[2], number, 'lease', lease, unpack(ARGV, last + 1))
  return 0
end

local earlier = redis.call('HGET', key, 'lineages')
local lineages = earlier and lineage .. ' ' .. earlier or lineage
store(last, 'head', ARGV[5], ARGV[2], number, 'lease', lease, 'lineages', lineages,
  unpack(ARGV, last + 1))
return (#lineages + 1) / (#lineage + 1)
