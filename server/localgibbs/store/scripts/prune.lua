-- Forget all but the ARGV[3] lineages that committed last. A forgotten lineage can only make a
-- version be refused, so it is harmless if part of this is lost or comes back.

local lineages, last, kept = {}, {}, tonumber(ARGV[3])
for lineage in string.gmatch(redis.call('HGET', key, 'lineages') or '', '%x+') do
  lineages[#lineages + 1] = lineage
  last[lineage] = tonumber(redis.call('HGET', key, 'lineage:' .. lineage) or 0)
end
if #lineages <= kept then return 0 end

table.sort(lineages, function(a, b) return last[a] > last[b] end)
local horizon = math.max(last[lineages[kept + 1]], redis.call('HGET', key, 'horizon') or 0)
redis.call('HSET', key, 'horizon', string.format('%.0f', horizon),
  'lineages', table.concat(lineages, ' ', 1, kept))
for i = kept + 1, #lineages do redis.call('HDEL', key, 'lineage:' .. lineages[i]) end
return 1
