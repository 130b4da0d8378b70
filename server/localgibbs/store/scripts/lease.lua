-- The lease and its queue. Both are lists of "token expiry", in milliseconds of Redis's clock.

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

