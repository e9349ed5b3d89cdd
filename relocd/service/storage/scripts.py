"""The steps that Redis runs for us, each of them atomically.

`fence` in the state's hash is the newest leader's token, `commit` counts the commits, and `term` is
the token of the last. A script answers FENCED to an older leader, and BEHIND if Redis has lost
commits that the leader made.

A full Redis refuses a script only if its first write needs memory. So the lease's scripts begin by
deleting, and a commit does not.
"""

OK, FENCED, BEHIND = 1, 2, 3

_CHECK = f"""
local fence, number = tonumber(ARGV[1]), tonumber(ARGV[2])
local stored = redis.call('HMGET', KEYS[1], 'fence', 'commit', 'term')
local stored_fence, stored_number = tonumber(stored[1]) or 0, tonumber(stored[2]) or 0
if stored_fence > fence then return {FENCED} end
"""

# The token starts from Redis's clock, so that it keeps growing after Redis has been emptied.
ACQUIRE = """
local state, lease = KEYS[1], KEYS[2]
local holder, life_ms, abandoned, seen = ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4])
local held = redis.call('GET', lease)
if held and held ~= abandoned then return false end
local time = redis.call('TIME')
local last = tonumber(redis.call('HGET', state, 'fence')) or 0
local fence = math.max(last + 1, seen + 1, time[1] * 1000 + math.floor(time[2] / 1000))
redis.call('DEL', lease)
redis.call('HSET', state, 'fence', string.format('%d', fence))
redis.call('SET', lease, holder, 'PX', life_ms)
return fence
"""

# A lease that ran out is still its holder's until another has taken it. A life of 0 gives it up.
RENEW = f"""{_CHECK}
local lease, outbox = KEYS[2], KEYS[3]
local holder, life_ms, all_sent = ARGV[3], ARGV[4], ARGV[5]
redis.call('DEL', lease)
if life_ms ~= '0' then redis.call('SET', lease, holder, 'PX', life_ms) end
if stored_fence < fence or stored_number < number then return {BEHIND} end
if all_sent == '1' and stored_number == number then redis.call('DEL', outbox) end
return {OK}
"""

# A commit that is repeated after a time-out, or that arrives long after, changes nothing.
COMMIT = f"""{_CHECK}
local state, outbox, sizes = KEYS[1], KEYS[2], KEYS[3]
local whole, deleted, ids, most_ids, messages, unsent, fields, places =
  unpack(cmsgpack.unpack(ARGV[3]))
if whole and stored[3] == ARGV[1] and stored_number > number then return {OK}
elseif whole then
  redis.call('HSET', state, 'fence', ARGV[1])
  redis.call('DEL', state, outbox, KEYS[4], KEYS[5])
elseif stored_fence < fence or stored_number < number - 1 then return {BEHIND}
elseif stored_number >= number then return {OK} end

-- Each call costs an order time, and Lua can unpack only some thousands of values.
local function call_with(command, key, list)
  local answer = 0
  for i = 1, #list, 1000 do
    answer = redis.call(command, key, unpack(list, i, math.min(i + 999, #list)))
  end
  return answer
end
local values = {{'fence', ARGV[1], 'term', ARGV[1], 'commit', ARGV[2]}}
for i = 1, #fields do values[5 + 2 * i], values[6 + 2 * i] = fields[i], ARGV[3 + i] end
call_with('HSET', state, values)
call_with('HDEL', state, deleted)
for kind = 1, 2 do
  if call_with('RPUSH', KEYS[3 + kind], ids[kind]) > most_ids then
    redis.call('LTRIM', KEYS[3 + kind], -most_ids, -1)
  end
end
if unsent == 0 then redis.call('DEL', outbox)
elseif call_with('RPUSH', outbox, messages) ~= unsent then
  redis.call('LTRIM', outbox, -unsent, -1)
end
local added = {{0, 0}}
for i, place in ipairs(places) do
  local stream, entry = place[1], ARGV[3 + #fields + i]
  -- It may be there already, and a stream that was tampered with must not stop the commit.
  if type(redis.pcall('XADD', KEYS[5 + stream], place[2], 'entry', entry)) == 'string' then
    added[stream] = added[stream] + #entry
    local ms, count = string.match(place[2], '(%d+)-(%d+)')
    if #count == 20 then redis.call('HSET', sizes, 'run:' .. ms, 1) end
  end
end
for stream, bytes in ipairs(added) do
  if bytes > 0 then redis.call('HINCRBY', sizes, KEYS[5 + stream], bytes) end
end
return {OK}
"""

# Drops some of the oldest entries, while there are too many or they are too old. Never the last:
# the next leader reads its id. Returns how many it dropped.
TRIM = """
local stream, sizes = KEYS[1], KEYS[2]
local most_bytes, oldest_ms = tonumber(ARGV[1]), tonumber(ARGV[2])
local bytes, dropped = tonumber(redis.call('HGET', sizes, stream)) or 0, 0
local function is_due(row)
  return bytes > most_bytes or tonumber(string.match(row[1], '%d+')) < oldest_ms
end
local first = redis.call('XRANGE', stream, '-', '+', 'COUNT', 1)[1]
if not first then redis.call('HDEL', sizes, stream) end
if not (first and is_due(first)) then return 0 end
local rows = redis.call('XRANGE', stream, '-', '+', 'COUNT', 250)
while dropped + 1 < #rows and is_due(rows[dropped + 1]) do
  dropped = dropped + 1
  bytes = bytes - #rows[dropped][2][2]
end
if #rows == 1 then bytes = #first[2][2] end
redis.call('XTRIM', stream, 'MINID', rows[dropped + 1][1])
redis.call('HSET', sizes, stream, string.format('%d', math.max(bytes, 0)))
return dropped
"""

READ = """
local pages = {}
for i, key in ipairs(KEYS) do
  pages[i] = redis.call(ARGV[1], key, ARGV[2], ARGV[3], 'COUNT', ARGV[4])
end
return pages
"""
