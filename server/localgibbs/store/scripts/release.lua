-- Give up the lease of token ARGV[2], or its place in the queue.

if holder == ARGV[2] then redis.call('HDEL', key, 'lease') end
if queue then leave_queue(ARGV[2], clock()) end
return 1
