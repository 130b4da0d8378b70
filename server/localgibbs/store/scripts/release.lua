-- Give up the lease of token ARGV[3], or its place in the queue.

if holder == ARGV[3] then redis.call('HDEL', key, 'lease') end
if queue then leave_queue(ARGV[3], clock()) end
return 1
