-- Take the lease for token ARGV[3] and ARGV[4] milliseconds: first come, first served.
-- If the page `field` exists the caller may need no lease, and none is taken.

if field then return {'skipped'} end

local token, now = ARGV[3], clock()
-- A waiter that has not asked for this long loses its place.
local patience = math.max(200, math.min(1500, tonumber(ARGV[4])))
local first, queued
local tickets = queue and edit_queue(now, function(waiter, until_ms)
  first = first or waiter
  if waiter == token then
    queued = true
    -- Refreshing only now and then keeps most polls from writing to disk.
    if until_ms - now < patience / 2 then until_ms = now + patience end
  end
  return ticket(waiter, until_ms)
end) or {}

local free = not holder or tonumber(expiry) <= now
if (free and (first or token) == token) or (not free and holder == token) then
  -- A lease that the last commit kept needs no write, and so no wait for the disk. SET NX changes
  -- nothing, but fails wherever a write would.
  local kept = holder == token and expiry - now > 0.75 * ARGV[4]
  local written
  if not kept or type(redis.pcall('SET', key, '', 'NX')) == 'table' then
    written = redis.pcall('HSET', key, 'lease', ticket(token, now + ARGV[4]))
  end
  if type(written) == 'table' then -- out of memory or disk, the caller can still read
    local full = string.find(written.err, 'OOM') or string.find(written.err, 'MISCONF')
    return full and {'full', written.err} or written
  end
  if queue then leave_queue(token, now) end
  return {'held'}
end
if not queued then tickets[#tickets + 1] = ticket(token, now + patience) end
save_queue(tickets)
return {'wait'}
