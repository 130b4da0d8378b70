-- The lease and its queue. Both are lists of "token expiry", in milliseconds of Redis's clock.

local PLACE_MS = 500 -- a waiter that has not asked for this long loses its place

local function clock()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end

local function ticket(token, until_ms)
  return string.format('%s %.0f', token, until_ms)
end

-- Calls `change` on each live waiter's token and expiry, and lists the tickets that it returns.
local function edit_queue(now, change)
  local tickets = {}
  for token, until_ms in string.gmatch(queue or '', '(%x+) (%d+)') do
    if tonumber(until_ms) > now then
      tickets[#tickets + 1] = change(token, tonumber(until_ms))
    end
  end
  return tickets
end

local function save_queue(tickets)
  local text = table.concat(tickets, ' ')
  if text == (queue or '') then return end
  if text == '' then
    redis.call('HDEL', key, 'queue')
  else
    redis.pcall('HSET', key, 'queue', text) -- at the memory limit, fairness can go
  end
end

local function leave_queue(token, now)
  save_queue(edit_queue(now, function(waiter, until_ms)
    return waiter ~= token and ticket(waiter, until_ms) or nil
  end))
end

-- Returns 'held', 'wait' or 'full'. First come, first served.
local function acquire(token, duration)
  local now = clock()
  local first, queued
  local tickets = queue and edit_queue(now, function(waiter, until_ms)
    first = first or waiter
    if waiter == token then
      queued = true
      -- Refreshing only now and then keeps most polls from writing to disk.
      if until_ms - now < PLACE_MS / 2 then until_ms = now + PLACE_MS end
    end
    return ticket(waiter, until_ms)
  end) or {}

  local free = not holder or tonumber(expiry) <= now
  if (free and (first or token) == token) or (not free and holder == token) then
    local written = redis.pcall('HSET', key, 'lease', ticket(token, now + duration))
    if type(written) == 'table' then
      return string.find(written.err, 'OOM') and 'full' or error(written)
    end
    if queue then leave_queue(token, now) end
    return 'held'
  end
  if not queued then tickets[#tickets + 1] = ticket(token, now + PLACE_MS) end
  save_queue(tickets)
  return 'wait'
end

