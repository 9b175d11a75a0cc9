-- Returns the secret of the digests. If there is none, it stores the one offered.
redis.call('SET', KEYS[1], ARGV[1], 'NX')
return redis.call('GETEX', KEYS[1], 'PX', ARGV[2])
