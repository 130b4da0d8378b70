-- Set each of KEYS to its value in ARGV. The last of ARGV is their life in seconds.

for i, key in ipairs(KEYS) do redis.call('SET', key, ARGV[i], 'EX', ARGV[#ARGV]) end
return 1
