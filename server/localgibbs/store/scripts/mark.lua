-- Log a whole transaction that changes nothing. It ends any that a crash left open in the log,
-- which would swallow the lone writes that follow.

if redis.call('HGET', KEYS[1], 'uid') then
  redis.call('HSET', KEYS[1], 'mark', 1)
  redis.call('HDEL', KEYS[1], 'mark')
end

