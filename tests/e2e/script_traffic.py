"""Seeded random Lua scripts, as calls of EVAL, EVALSHA and SCRIPT for Redis 6.0 and 6.2.

Each script appends all that it sees to the list `trace` in database 9. So a reply or a number that
differs anywhere shows in the data.
"""

import hashlib
import random

from differential import random_commands

PRELUDE = r"""
local function show(value)
  if type(value) == 'number' then return string.format('%.17g', value) end
  if type(value) == 'string' then return '"' .. value .. '"' end
  if type(value) == 'function' then return 'function' end
  if type(value) ~= 'table' then return value == cjson.null and 'null' or tostring(value) end
  local parts = {}
  for key, item in pairs(value) do parts[#parts + 1] = show(key) .. '=' .. show(item) end
  if value.set then
    parts = {}
    for member in pairs(value.set) do parts[#parts + 1] = 'set:' .. member end
    table.sort(parts)
  end
  return '{' .. table.concat(parts, ',') .. '}'
end
local db = tonumber(ARGV[1])
local function note(what, ...)
  local text = what .. ' -> ' .. select('#', ...) .. show({...})
  redis.call('select', 9) redis.call('rpush', 'trace', text) redis.call('select', db)
end
"""

# Never a key with a zero byte, which a server cuts short when it quotes it in an error.
STREAM = "(stream:0 | stream:1)"
ANY_SET = "(@set | @intset)"
SOURCES = "#{(@zset | @zset | @set)}"
FOR_BOTH = [
    (6, "SET @str $value [NX | XX] [KEEPTTL]"),
    (3, "((SETNX | GETSET | APPEND) @str $value | (MSET | MSETNX) {@str $value})"),
    (4, "((GET | STRLEN) @str | MGET {@any} | GETRANGE @str $index $index)"),
    (1, "(SETRANGE @str $small $value | MSET {$weight_key $int})"),
    (4, "((INCR | DECR) @int | (INCRBY | DECRBY | SET) @int $int | INCRBYFLOAT @float $float)"),
    (2, "(SETBIT @bits $offset (0 | 1) | GETBIT @bits $offset | BITCOUNT @bits [$index $index])"),
    (1, "(BITPOS @bits (0 | 1) [$index] | BITOP (AND | OR | XOR) @bits {@bits})"),
    (1, "BITFIELD @bits {((SET | INCRBY) $bit_type $small $small | GET $bit_type $small)}"),
    (2, "(PFADD @hll {$many} | PFMERGE @hll {@hll} | PFCOUNT {@hll})"),
    (6, "((LPUSH | RPUSH | RPUSHX) @list {$member} | RPUSH @numlist {($small | $float)})"),
    (3, "((LPOP | RPOP | LLEN) @list | RPOPLPUSH @list @list | LINDEX @list $index)"),
    (2, "(LINSERT @list (BEFORE | AFTER) $member $value | LSET @list $index $value)"),
    (3, "(LREM @list $index $member | (LTRIM | LRANGE | LRANGE) @list $start $stop)"),
    (1, "LPOS @list $member [RANK $count] [COUNT $small]"),
    (6, "SADD (@set {$member} | @intset {$int})"),
    (2, f"((SREM | SISMEMBER) @set $member | SMOVE @set @set $member | SCARD {ANY_SET})"),
    (4, f"(SMEMBERS {ANY_SET} | (SUNION | SINTER | SDIFF) {{{ANY_SET}}})"),
    (1, f"(SUNIONSTORE | SINTERSTORE | SDIFFSTORE) @set {{{ANY_SET}}}"),
    (6, "ZADD @zset [NX | XX] [CH] {$score $member}"),
    (3, "(ZADD @zset [NX] INCR | ZINCRBY @zset) $score $member"),
    (3, "((ZSCORE | ZRANK | ZREVRANK | ZREM) @zset $member | ZCOUNT @zset $bound $bound)"),
    (4, "(ZRANGE | ZREVRANGE) @zset $start $stop [WITHSCORES]"),
    (
        2,
        "(ZRANGEBYSCORE | ZREVRANGEBYSCORE) @zset $bound $bound [WITHSCORES] [LIMIT $small $count]",
    ),
    (2, "((ZPOPMIN | ZPOPMAX) @zset [$count] | ZREMRANGEBYSCORE @zset $bound $bound)"),
    (1, f"(ZUNIONSTORE | ZINTERSTORE) @zset {SOURCES} [AGGREGATE (MIN | MAX)]"),
    (1, "(ZADD @lex {0 $word} | (ZRANGEBYLEX | ZLEXCOUNT) @lex $lex $lex)"),
    (2, "GEOADD @geo {$lon $lat $word}"),
    (2, "((GEOPOS | GEOHASH) @geo {$word} | GEODIST @geo $word $word [km])"),
    (1, "GEORADIUS @geo $lon $lat 900 km [WITHCOORD] [WITHDIST] [WITHHASH] ASC"),
    (6, "((HSET | HMSET) @hash {$field $value} | HSETNX @hash $field $value)"),
    (4, "((HGET | HEXISTS | HSTRLEN) @hash $field | (HMGET | HDEL) @hash {$field})"),
    (4, "((HKEYS | HVALS | HLEN) @hash | HINCRBY @hash n $int | HINCRBYFLOAT @hash x $float)"),
    (2, "(XRANGE @stream - + [COUNT $count] | XLEN @stream | XDEL @stream $id)"),
    (1, "(XREAD [COUNT $count] [BLOCK 1] STREAMS @stream 0 | XGROUP CREATE @stream $group 0)"),
    (1, f"XREADGROUP GROUP $group $consumer [COUNT $count] NOACK STREAMS {STREAM} >"),
    (1, f"(XGROUP (SETID {STREAM} $group 0 | DELCONSUMER {STREAM} $group $consumer) | SWAPDB 0 1)"),
    (1, "RESTORE (@str 0 $dump_string | @list 0 $dump_list | @hash 0 $dump_hash) [REPLACE]"),
    (2, "SORT (@numlist | @intset) [BY w:*] %order [{GET $sort_get}] [STORE @sorted]"),
    (2, "SORT (@list | @set | @zset) (ALPHA | BY nosort) %order"),
    (4, "((DEL | UNLINK | EXISTS | TOUCH) {@any} | (TYPE | PERSIST) @any | KEYS *:1 | DBSIZE)"),
    (2, "(EXPIREAT @any 4000000000 | (RENAME | RENAMENX) @any @same | MOVE @any $db)"),
    (2, "(LPUSH @any a | INCR @any | HGET @any f | ZADD @zset nan m | GET | SET @str a b)"),
    (1, "(MULTI | WATCH @any | BLPOP @list 0 | PUBLISH news $value | ECHO $value | PING)"),
]
FOR_6_2 = [
    (2, "(GETDEL @str | GETEX @str PERSIST | SET @str $value GET | COPY @any @same [REPLACE])"),
    (2, "(LMOVE @list @list %side %side | (LPOP | RPOP) @list $count | SMISMEMBER @set {$member})"),
    (2, f"(ZMSCORE @zset {{$member}} | (ZUNION | ZINTER | ZDIFF) {SOURCES} [WITHSCORES])"),
    (1, "(ZADD @zset (GT | LT) $score $member | ZRANGE @zset $bound $bound BYSCORE WITHSCORES)"),
    (1, "GEOSEARCH @geo FROMLONLAT $lon $lat BYRADIUS 900 km ASC [WITHCOORD]"),
]
# A server rejects every write after one of these, so they end a script.
RANDOM_STEPS = [
    (4, "XADD @stream [MAXLEN $keep] $new_id %entry"),
    (1, "(XTRIM @stream MAXLEN $keep | XACK @stream $group $id | SPOP @intset 500)"),
    (
        2,
        f"XCLAIM {STREAM} $group $consumer 0 {{(1-0 | 2-0 | 3-0 | 4-0 | 5-0)}} TIME 1000 [FORCE] [JUSTID]",
    ),
    (3, "(TIME | (TTL | HGETALL) @hash | SRANDMEMBER @set | SCAN 0 | RANDOMKEY)"),
]

NUMBERS = [
    *("0.1", "-0.0", "1e15", "1e17", "2^53", "-2^63", "1/3", "1e-7", "1e300", "3.0", "1/0", "2^31"),
    *("math.random()", "math.random(1000)", "math.random(-5, 5)", "#KEYS", "#ARGV[2]"),
]
TEXTS = [
    *("KEYS[1]", "ARGV[2]", "'a,b;;c=1 (x(y)) -2.5e3'", "'THE (quick) fox_9'", "''", "'a\\0b]^-'"),
    "('ab'):rep(20)",
]
PATTERN_PARTS = [
    *[
        "a",
        "b",
        ".",
        "%a",
        "%d",
        "%s",
        "%w",
        "%W",
        "%p",
        "%u",
        "%z",
        "%(",
        "[a-c]",
        "[^,;]",
        "[%d.]",
        "[]]",
        "[^]]",
        "[a-]",
        "%b()",
        "%f[%w]",
        "()",
        "%1",
    ],
    *["*", "+", "-", "?", "*", "+", "(", ")", "^", "$", "%", "[", "(.)", "(%w+)", "(.-)"],
]
JSON = [
    r"""'{"a":[1,2.5,-0,1e3,null,true],"b":{"c":"\\u00e9\\n\\/"},"":{}}'""",
    r"""'[12345678901234567890, 0.1234567890123456, "\\ud83d\\ude00", [], [[null]]]'""",
    """'{"one key of more than thirty-two bytes, first":1,"and its other, as long as that":2}'""",
    *("'0x1F'", "'-inf'", "'[1,]'", "'{1:2}'", """'"\\\\x"'""", "' 1 2'", "''", "ARGV[2]"),
]
TABLES = [
    *("{}", "{1, 2, nil, 4}", "{[1] = 1, [20] = 2}", "{[1.5] = 'a/b', [0] = '\\127\\0\\255'}"),
    *("{z = 1, y = {x = cjson.null}, [3] = false}", "KEYS", "ARGV", "{[true] = 1}", "{type}"),
]
EXPRESSIONS = [
    "tostring({n}), {n} .. '', math.floor({n}), math.fmod({n}, 7), tonumber({t})",
    "redis.call('echo', {n}), redis.pcall('incrby', 'counter', {n})",
    "math.random(), math.random(10), math.random(-2^31, 2^31 - 1)",
    "math.randomseed({n}), math.random(1e6), math.random(0)",
    "string.find({t}, {p}, {i})",
    "string.find({t}, {p}, {i}, true), string.match({t}, {p}, {i})",
    "string.gsub({t}, {p}, '<%0>', math.random(4))",
    "string.gsub({t}, {p}, string.upper)",
    "(function() local all = {{}} for a in ({t}):gmatch({p}) do all[#all + 1] = a end return all end)()",
    "string.format('%5.2f %q %g', {n}, {t}, {n}), ({t}):sub({i}):rep({i}), ({t}):byte({i})",
    "cjson.encode({table}), cjson.encode({n}), cjson.encode({t})",
    "cjson.decode({json}), cjson.encode(cjson.decode({json}))",
    "bit.band({n}, 255), bit.bxor({n}, {i}), bit.lshift({n}, {i}), bit.tohex({n}, {i})",
    "redis.sha1hex({t}), redis.sha1hex({n}), redis.sha1hex({table})",
    "redis.status_reply({t}), redis.error_reply({t}), redis.error_reply({n})",
    "redis.pcall(), redis.pcall('get', {table}), redis.call('get', true)",
    "redis.call('lpush', 'counter', 1), redis.call('incr', 'counter')",
    "redis.replicate_commands(), redis.breakpoint(), redis.REPL_ALL, redis.set_repl(3)",
    "redis.log({i}, 'x'), redis.setresp({i})",
    "(function() local t = {{3, 1, 2, {n}}} table.insert(t, {i}, 0) table.remove(t, {i}) return t end)()",
    "(function() local t = {{{t}, {t}, {t}}} table.sort(t) return table.concat(t, '|') end)()",
    "unpack({table}, {i}, 4)",
    "loadstring('return 1 + ' .. {i})(), loadstring('\\27Lua'), loadstring({t})",
    "coroutine.wrap(function(a) coroutine.yield(a, redis.call('dbsize')) end)({n})",
    "no_such_global",
    "(function() new_global = 1 end)()",
    "rawget(_G, 'os'), rawget(_G, 'debug'), rawget(_G, 'dofile'), _VERSION, type(cmsgpack.pack)",
    "error({table})",
    "({n}).x",
]
ENDINGS = [
    "return {1, 2}",
    "return redis.error_reply('MY failure')",
    "error('half way') redis.call('set', 'unreached', 1)",
    "redis.call('incr', 'trace', 'surplus') redis.call('set', 'unreached', 1)",
]


def literal(word):
    return (
        "'"
        + "".join(chr(b) if 32 <= b < 127 and b not in b"'\\" else f"\\{b:03}" for b in word)
        + "'"
    )


class Fillers:
    """Gives each placeholder of an expression a fresh draw."""

    def __init__(self, rng):
        self.rng = rng

    def __getitem__(self, name):
        rng = self.rng
        if name == "p":
            return literal("".join(rng.choices(PATTERN_PARTS, k=rng.randint(1, 5))).encode())
        choices = {"n": NUMBERS, "t": TEXTS, "i": range(-3, 6), "json": JSON, "table": TABLES}
        return f"({rng.choice(choices[name])})"


def noted(expression):
    label = literal(expression.encode()[:200])
    return f"note({label}, pcall(function() return {expression} end))"


def random_script(rng, commands, last_commands, names_writer):
    lines = [PRELUDE]
    for _ in range(rng.randint(1, 12)):
        roll = rng.random()
        if roll < 0.6:
            words = ", ".join(map(literal, next(commands)))
            lines.append(noted(f"redis.{rng.choice(['call', 'pcall'])}({words})"))
        elif roll < 0.93:
            lines.append(noted(rng.choice(EXPRESSIONS).format_map(Fillers(rng))))
        elif roll < 0.97:
            lines.append(f"redis.setresp({rng.choice([2, 3, 3])})")
        else:
            lines.append(f"db = {rng.choice([0, 1])} redis.call('select', db)")
    if rng.random() < 0.3:
        lines.append(f"redis.pcall({', '.join(map(literal, next(last_commands)))})")
        if names_writer:
            lines.append("redis.pcall('set', 'unreached', 1)")
    return "\n".join([*lines, rng.choice(ENDINGS)])


def script_calls(server_name, seed, count, names_writer):
    """About `count` calls. They start and end in database 0.

    Unless the replay `names_writer`, it refuses a write after some random commands, and does not
    keep the sign of a score of -0. So there are none of those.
    """
    rng = random.Random(seed)
    steps = FOR_BOTH + (FOR_6_2 if server_name == "redis-6.2" else [])
    commands = random_commands(steps, seed, 12 * count, garble=0)
    if not names_writer:
        commands = ([b"0" if word == b"-0" else word for word in words] for words in commands)
    last_commands = random_commands(RANDOM_STEPS, seed, count, garble=0)
    cached, db = [], 0
    for _ in range(count):
        keys = [f"str:{rng.randrange(8)}" for _ in range(rng.randint(1, 3))]
        rest = [len(keys), *keys, db, rng.choice(["7", "x y", '{"k":[1]}', b"\xff\x00"])]
        roll = rng.random()
        if roll < 0.25 and cached:
            yield ["EVALSHA", rng.choice(cached), *rest]
        elif roll < 0.3:
            yield ["SELECT", db := rng.choice([0, 0, 1])]
        elif roll < 0.31:
            cached.clear()
            yield ["SCRIPT", "FLUSH"]
        else:
            script = random_script(rng, commands, last_commands, names_writer)
            cached.append(hashlib.sha1(script.encode()).hexdigest())
            if roll < 0.4:
                yield ["SCRIPT", "LOAD", script]
            elif roll < 0.5:
                yield from (["MULTI"], ["EVAL", script, *rest], ["INCR", "outside"], ["EXEC"])
            else:
                yield ["EVAL", script, *rest]
    yield ["SELECT", 0]
