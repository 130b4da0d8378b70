-- Read fields, and take the lease if asked to.
--
-- ARGV[2]  a token to take the lease with, or ''
-- ARGV[3]  the lease's length in milliseconds
-- ARGV[4]  '', or a page: if it exists the caller may need no lease, so none is taken
-- ARGV[5]  the head at which the caller cached some pages
-- ARGV[6]  how many of the last fields are those pages: they are skipped if the head is the same
-- then the fields. Replies with the head, the lease's outcome, and the fields' values.

local outcome = ''
if ARGV[2] ~= '' and (ARGV[4] == '' or redis.call('HEXISTS', key, ARGV[4]) == 0) then
  outcome = acquire(ARGV[2], tonumber(ARGV[3]))
end

local last = head == ARGV[5] and #ARGV - tonumber(ARGV[6]) or #ARGV
local reply = {head, outcome}
for first = 7, last, BATCH do
  local values = redis.call('HMGET', key, unpack(ARGV, first, math.min(first + BATCH - 1, last)))
  for i = 1, #values do reply[first - 5 + i] = values[i] end
end
return reply
