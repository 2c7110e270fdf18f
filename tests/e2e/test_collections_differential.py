"""Lists, sets, sorted sets, hashes and SORT answer as a real server does."""

import json
import math
import random
import re
import struct

import pytest

from differential import (
    SEEDS,
    as_pairs,
    as_set,
    ask,
    assert_propagation_converges,
    exactly,
    random_commands,
    running_pair,
    script,
    within,
    without_blocking,
)
from harness import ROOT, SIX_SERVERS
from server import ServerError

WHERE = "(@list | @list | @numlist)"
LIST_STEPS = [
    (10, "(LPUSH | RPUSH | LPUSH | RPUSH | LPUSHX | RPUSHX) @list {$member}"),
    (1, "(LPUSH | RPUSH) (@list +{$member} | @numlist +{$small})"),
    (4, f"(LPOP | RPOP) {WHERE} [$count | $keep]"),
    (4, "(LINSERT @list (BEFORE | AFTER) $member $value | LSET @list ($index | $keep) $value)"),
    (3, f"(LREM {WHERE} $index ($member | $small) | LTRIM {WHERE} $start $stop)"),
    (3, "(RPOPLPUSH @list @list | LMOVE @list @list %side %side)"),
    (2, "(LMPOP | BLMPOP 0.5) #{@list} %side [COUNT $count]"),
    (2, "((BLPOP | BRPOP) {@list} | BRPOPLPUSH @list @list | BLMOVE @list @list %side %side) 0"),
    (4, f"(LLEN {WHERE} | LINDEX {WHERE} ($index | $start | $keep))"),
    (4, f"LRANGE {WHERE} ($start $stop | $index $index | 0 -1)"),
    (3, f"LPOS {WHERE} ($member | $small) [RANK $index] [COUNT $small] [MAXLEN $keep]"),
    (0.5, "(DEL @list | SET $mixed_key x | COPY @list @list REPLACE)"),
]

ANY_SET = "(@set | @intset)"
SET_STEPS = [
    (9, "SADD (@set {$member} | @intset {$int})"),
    (1, "SADD (@set +{$many} | @intset +{$many_int})"),
    (4, "SREM (@set {$member} | @intset {$int})"),
    (3, f"SPOP {ANY_SET} [$count | $keep]"),
    (2, "SMOVE (@set @set $member | @intset (@intset | @set) $int)"),
    (3, f"(SUNIONSTORE | SINTERSTORE | SDIFFSTORE) (@set {{{ANY_SET}}} | @intset {{@intset}})"),
    (3, f"((SUNION | SINTER | SDIFF) {{{ANY_SET}}} | SINTERCARD #{{{ANY_SET}}} [LIMIT $small])"),
    (
        4,
        f"((SCARD | SMEMBERS) {ANY_SET} | (SISMEMBER | SMISMEMBER) {ANY_SET} ($member | {{$int}}))",
    ),
    (2, f"SRANDMEMBER {ANY_SET} [$index | $keep | -300]"),
    (1, f"SSCAN {ANY_SET} 0 [MATCH (e1* | *1 | m?)] [COUNT $keep]"),
    (0.5, "(DEL @set | SET $mixed_key x | COPY (@set | @intset) @set REPLACE)"),
]

SORTED_SET_STEPS = [
    (10, "ZADD @zset [NX | XX | GT | LT | XX GT | NX LT] [CH] {$score $member}"),
    (4, "(ZADD @zset [NX | XX | GT | LT] INCR | ZINCRBY @zset) $score $member"),
    (1, "ZADD (@zset +{$score $many} | @lex +{0 $many})"),
    (3, "(ZADD @lex {0 ($word | $many | $int)} | SADD @set {$member})"),
    (4, "(ZREM @zset {$member} | (ZPOPMIN | ZPOPMAX) @zset [$count | $keep])"),
    (2, "(ZREMRANGEBYRANK @zset $index $index | ZREMRANGEBYSCORE @zset $bound $bound"
        " | ZREMRANGEBYLEX @lex $lex $lex)"),
    (2, "((ZMPOP | BZMPOP 1) #{@zset} (MIN | MAX) [COUNT $count] | (BZPOPMIN | BZPOPMAX) {@zset} 0)"),
    (3, "((ZUNIONSTORE | ZINTERSTORE) @zset %zsources %zmerge | ZDIFFSTORE @zset %zsources)"),
    (3, "((ZUNION | ZINTER) %zsources %zmerge | ZDIFF %zsources) [WITHSCORES]"),
    (1, "ZINTERCARD %zsources [LIMIT $small]"),
    (2, "ZRANGESTORE @zset @zset ($start $stop | $bound $bound BYSCORE) [REV] [LIMIT $small $index]"),
    (1, "ZRANGESTORE @lex @lex $lex $lex BYLEX [REV] [LIMIT $small $index]"),
    (5, "ZRANGE (@zset ($start $stop | $index $index | $bound $bound BYSCORE) | @lex $lex $lex BYLEX)"
        " [REV] [LIMIT $index $index] [WITHSCORES]"),
    (3, "((ZRANGEBYSCORE | ZREVRANGEBYSCORE) @zset $bound $bound [WITHSCORES]"
        " | (ZRANGEBYLEX | ZREVRANGEBYLEX) @lex $lex $lex) [LIMIT $index $index]"),
    (2, "(ZREVRANGE @zset $start $stop | ZRANGE @zset 0 -1) WITHSCORES"),
    (3, "(ZCARD @zset | ZCOUNT @zset $bound $bound | ZLEXCOUNT @lex $lex $lex)"),
    (4, "(ZSCORE @zset $member | ZMSCORE @zset {$member} | (ZRANK | ZREVRANK) @zset $member [WITHSCORE])"),
    (2, "ZRANDMEMBER @zset [($index | $keep) [WITHSCORES]]"),
    (1, "ZSCAN @zset 0 [MATCH (e1* | m?)] [COUNT $keep]"),
    (0.5, "(DEL @zset | SET $mixed_key x | COPY @zset @zset REPLACE)"),
]  # fmt: skip

ANY_HASH = "(@hash | @ttlhash)"
HASH_STEPS = [
    (12, f"(HSET | HSET | HMSET) {ANY_HASH} {{$field $value}}"),
    (0.5, f"HSET {ANY_HASH} +{{$many $small}}"),
    (4, f"(HSETNX {ANY_HASH} $field $value | HDEL {ANY_HASH} {{$field}})"),
    (4, f"(HINCRBY {ANY_HASH} (n | $field) $int | HINCRBYFLOAT {ANY_HASH} (x | $field) $float)"),
    (4, f"((HGET | HEXISTS | HSTRLEN) {ANY_HASH} $field | HMGET {ANY_HASH} {{$field}})"),
    (3, f"(HLEN | HGETALL | HKEYS | HVALS) {ANY_HASH}"),
    (2, f"HRANDFIELD {ANY_HASH} [($index | $keep) [WITHVALUES]]"),
    (1, f"HSCAN {ANY_HASH} 0 [MATCH (e1* | f?)] [COUNT $keep] [NOVALUES]"),
    (2, f"(DEL {ANY_HASH} | COPY @ttlhash @ttlhash REPLACE | SET $mixed_key x)"),
]

# Deadlines are either decades away or long past.
FAR_MS = "(4000000000001 | 4000000000500 | 4100000000000 | 1000)"
FIELD_TTL = f"(EX $secs | PX 300000000000 | EXAT $at_secs | PXAT {FAR_MS})"
FIELDS = "(%fields | %fields | FIELDS 2 n x)"
FIELD_DEADLINE_STEPS = [
    *HASH_STEPS,
    (8, f"(HEXPIRE @ttlhash $secs | HEXPIREAT @ttlhash $at_secs | HPEXPIREAT @ttlhash {FAR_MS})"
        f" %when [[[XX]]] {FIELDS}"),
    (1, f"HPEXPIRE @ttlhash (0 | 400000000000) [NX | XX] {FIELDS}"),
    (2, f"HPERSIST @ttlhash {FIELDS}"),
    (4, f"(HGETEX @ttlhash [{FIELD_TTL} | PERSIST] | HGETDEL @ttlhash) {FIELDS}"),
    (5, f"HSETEX @ttlhash [[NX | XX]] [FNX | FXX] [{FIELD_TTL} | KEEPTTL] FIELDS #{{$field $value}}"),
    (6, f"(HTTL | HPTTL | HEXPIRETIME | HPEXPIRETIME) @ttlhash {FIELDS}"),
]  # fmt: skip

SORT_STEPS = [
    (4, "(RPUSH @numlist {($small | $float)} | SADD @intset {$small} | ZADD @rank {$int $small})"),
    (3, "(RPUSH @list {$word} | SADD @set {$word} | RPUSH @numlist +{$small})"),
    (3, "(SET $weight_key ($int | $int | $int | $float) | HSET $weight_hash n $int s $word)"),
    (6, "(SORT | SORT | SORT_RO) (@numlist | @intset | @rank) [BY w:* | BY wh:*->n | BY wh:*->]"
        " %order [{GET $sort_get}] [STORE @sorted]"),
    (2, "SORT (@list | @rank) [ALPHA | BY nosort] %order [STORE @sorted]"),
    (1, "SORT @set (ALPHA | BY nosort) %order STORE @sorted"),
    (1, "SORT (@numlist | @intset) BY w:* ALPHA %order GET w:*"),
    (2, "(LRANGE @sorted 0 -1 | DEL (@numlist | $weight_key) | SORT $weight_key)"),
]  # fmt: skip

TINY_LIMITS = {
    "list-max-listpack-size": 4,
    "set-max-intset-entries": 8,
    "set-max-listpack-entries": 5,
    "set-max-listpack-value": 8,
    "zset-max-listpack-entries": 6,
    "zset-max-listpack-value": 8,
    "hash-max-listpack-entries": 4,
    "hash-max-listpack-value": 8,
}


def grouped(flat, width):
    return [tuple(flat[i : i + width]) for i in range(0, len(flat), width)]


def spop(pair, command):
    """The engine chooses, and the server must have held those members."""
    key, *count = command[1:] or [b""]
    size = ask(pair.server, ["SCARD", key])
    ours = ask(pair.engine, command)
    if isinstance(ours, ServerError) or not ours and ours != b"":
        return ours, ask(pair.server, command)
    popped = ours if count else [ours]
    expected = min(size, int(count[0]) if count else 1)
    return (len(popped), pair.server("SREM", key, *popped)), (expected, expected)


def random_sample(read_all, item_width):
    """As many items as the server gave, all of them real, and distinct for a positive count."""

    def judge(pair, command):
        ours, theirs = exactly(pair, command)
        if isinstance(theirs, ServerError) or isinstance(ours, ServerError) or theirs is None:
            return ours, theirs
        if len(command) == 2:
            ours, theirs = [ours], [theirs]
        width = item_width if len(command) == 4 else 1
        items = grouped(pair.server(read_all[0], command[1], *read_all[1:]), item_width)
        sample = grouped(ours, width)
        assert set(sample) <= {item[:width] for item in items}, command
        assert len(set(sample)) == len(sample) or int(command[2]) < 0, command
        return len(ours), len(theirs)

    return judge


def full_scan(width):
    """Follows each side's own cursor from 0 to the end. Other cursors mean nothing in common."""

    def scan(client, command):
        found, cursor = set(), command[2:3]
        while True:
            reply = ask(client, [*command[:2], *cursor, *command[3:]])
            if isinstance(reply, ServerError):
                return reply
            found.update(grouped(reply[1], 1 if b"NOVALUES" in command[3:] else width))
            if (cursor := reply[:1]) == [b"0"]:
                return sorted(found) if command[2] == b"0" else None

    return lambda pair, command: (scan(pair.engine, command), scan(pair.server, command))


BLOCKING = ["BLPOP", "BRPOP", "BLMOVE", "BRPOPLPUSH", "BLMPOP", "BZPOPMIN", "BZPOPMAX", "BZMPOP"]
JUDGES = {
    **dict.fromkeys(BLOCKING, without_blocking),
    **dict.fromkeys(["SMEMBERS", "SUNION", "SINTER", "SDIFF", "HKEYS", "HVALS"], as_set),
    **dict.fromkeys(["HTTL", "HEXPIRETIME"], within(60)),
    **dict.fromkeys(["HPTTL", "HPEXPIRETIME"], within(60_000)),
    "HGETALL": as_pairs,
    "SPOP": spop,
    "SRANDMEMBER": random_sample(["SMEMBERS"], 1),
    "ZRANDMEMBER": random_sample(["ZRANGE", 0, -1, "WITHSCORES"], 2),
    "HRANDFIELD": random_sample(["HGETALL"], 2),
    "SSCAN": full_scan(1),
    "ZSCAN": full_scan(2),
    "HSCAN": full_scan(2),
}

FAMILIES = {
    "lists": LIST_STEPS,
    "sets": SET_STEPS,
    "sorted sets": SORTED_SET_STEPS,
    "hashes": FIELD_DEADLINE_STEPS,
    "sort": SORT_STEPS,
}


def mixes_lexical_scores(command):
    """Ranges by bytes have a meaning only while all scores are equal."""
    return command[0] == b"ZADD" and command[1].startswith(b"lex:") and set(command[2::2]) != {b"0"}


def with_encodings(commands):
    """Follows each command with a look at the encoding of its first key."""
    for command in commands:
        yield command
        yield [b"OBJECT", b"ENCODING", *command[1:2]]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("limits", [{}, TINY_LIMITS], ids=["default limits", "tiny limits"])
@pytest.mark.parametrize("family", FAMILIES)
def test_random_commands_give_the_replies_and_encodings_of_redis(family, limits, seed, tmp_path):
    commands = [
        c for c in random_commands(FAMILIES[family], seed, 2000) if not mixes_lexical_scores(c)
    ]
    with running_pair(JUDGES, settings=limits) as pair:
        pair.check(with_encodings(commands))
        assert pair.succeeded >= {command[0].decode() for command in commands}
        assert_propagation_converges(pair.engine, tmp_path)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", FAMILIES)
def test_a_command_aborts_the_transactions_that_it_aborts_on_redis(family, seed):
    choose = random.Random(seed).choice
    with running_pair(JUDGES) as pair:
        for command in random_commands(FAMILIES[family], seed, 600, garble=0):
            if command[0].decode() not in BLOCKING:
                watched = choose([*command[1:3], command[-1]])
                pair.check([[b"WATCH", watched], command, [b"MULTI"], [b"EXEC"]])


@pytest.mark.parametrize("seed", SEEDS)
def test_field_deadlines_follow_valkey_when_the_engine_imitates_it(seed, tmp_path):
    commands = random_commands(FIELD_DEADLINE_STEPS, seed, 2000, garble=0)
    with running_pair(JUDGES, "valkey-9.1", error_texts=False) as pair:
        pair.check(with_encodings(commands))
        assert_propagation_converges(pair.engine, tmp_path, "valkey-9.1")


MISUSE = """
HSET h a 1 b 2 x 1.5 y abc ; SET s 1 ; ZADD z 1 a 2 b ; RPUSH l a b ; SADD t a b
HEXPIRE h 100 FIELDS 1 a b ; HEXPIRE h 100 FOO 1 a ; HEXPIRE h FIELDS 1 a 100
HEXPIRE h 100 NX XX FIELDS 1 a ; HEXPIRE h 100 NX NX FIELDS 1 a ; HEXPIRE h 100 FIELDS 1 a NX
HEXPIRE h 100 FIELDS 1 a FIELDS 1 b ; HEXPIRE h 9223372036854775807 FIELDS 1 a
HPEXPIREAT h 70368744177664 FIELDS 1 a ; HPEXPIREAT h 70368744177663 FIELDS 1 a
HEXPIRE none x FIELDS 1 a ; HEXPIRE s x FIELDS 1 a ; HTTL s X 1 a ; HSETEX s X 1 a b
HGETEX h EX 1 PX 1 FIELDS 1 a ; HGETEX h KEEPTTL FIELDS 1 a ; HGETEX h FIELDS 1 a PERSIST
HGETEX h PERSIST PERSIST FIELDS 1 a ; HGETEX h FIELDS 1 a EX ; HGETEX h EX 10 FIELDS 1
HGETEX h EX 10 FIELDS ; HSETEX h FNX EX 10 FIELDS x ; HEXPIRE h 10 NX FIELDS 1
HSETEX h FNX FXX FIELDS 1 a b ; HSETEX h EX 1 KEEPTTL FIELDS 1 a b ; HSETEX h FIELDS 1 a 1 EX 900
HSETEX none PXAT 1 FIELDS 1 a b ; EXISTS none
HINCRBYFLOAT h x inf ; HINCRBYFLOAT h x nan ; HINCRBYFLOAT h x 1e17 ; HINCRBYFLOAT h y 1
HINCRBYFLOAT none x inf ; EXISTS none ; HINCRBY h b 9223372036854775807
HRANDFIELD h -4611686018427387905 WITHVALUES ; HSCAN h 0 TYPE a ; HSCAN none 0 FOO
ZSCAN z 0 NOVALUES ; ZUNIONSTORE d 1 z WITHSCORES ; ZDIFF 1 z WEIGHTS 1 ; ZUNION 1 s
BZPOPMIN z 1e300 ; BLPOP l -0.0001 ; ZRANGE z 0 1 LIMIT 0 -1 ; ZRANGE z 0 1 LIMIT 1 -1
ZRANGEBYSCORE z "" ( ; ZRANGEBYSCORE z " 1" 1e999 ; ZADD z 1e999 a ; ZADD z INCR 1 a 2 b
ZADD z inf c ; ZINCRBY z -inf c ; ZINCRBY z NX a ; ZRANGE z - + BYLEX BYSCORE
LPOP l 0 ; LPOP l 1 2 ; LINDEX none x ; LSET none x a
LRANGE l -9223372036854775808 9223372036854775807
SINTER none s ; SDIFF none s ; SMOVE none s a ; SMOVE t s a ; SORT t ; SORT t LIMIT 0
SORT l ALPHA LIMIT 9223372036854775807 9223372036854775807 ; SORT none STORE l ; EXISTS l
"""


def test_misuse_and_edge_cases_get_the_replies_of_redis():
    with running_pair(JUDGES) as pair:
        pair.check(script(MISUSE))


@pytest.mark.parametrize("seed", SEEDS)
def test_scores_are_printed_with_the_digits_of_redis(seed):
    rng = random.Random(seed)
    scores = [
        *struct.unpack("<3000d", rng.randbytes(8 * 3000)),
        *(rng.random() * 10 ** rng.randint(-9, 25) for _ in range(3000)),
        *(round(rng.uniform(-1000, 1000), rng.randint(1, 9)) for _ in range(1000)),
        *(2.0**power for power in range(-1074, 1024)),
        *(float(f"1e{power}") for power in range(-323, 309)),
    ]
    words = [word for score in scores if not math.isnan(score) for word in (score, score.hex())]
    with running_pair({}) as pair:
        exactly(pair, ["ZADD", "z", *words])
        ours, theirs = exactly(pair, ["ZRANGE", "z", 0, -1, "WITHSCORES"])
    assert len(theirs) > len(scores)
    assert [both for both in zip(ours, theirs, strict=True) if both[0] != both[1]] == []


def test_the_examples_of_the_manual_give_the_replies_that_it_shows():
    examples = re.findall(r"^> (.*)\n(.*)", (ROOT / "docs/data-types.md").read_text(), re.M)
    assert examples
    with running_pair({}) as pair:
        for command, shown in examples:
            for reply in without_blocking(pair, command.split()):
                assert json.dumps(reply, default=bytes.decode).replace("null", "nil") == shown


def test_a_list_that_rotates_keeps_the_encoding_that_it_keeps_on_redis():
    rotate = "RPOPLPUSH l l ; OBJECT ENCODING l ; LRANGE l 0 -1"
    with running_pair(JUDGES, settings=TINY_LIMITS) as pair:
        pair.check(script(f"RPUSH l a b c d ; {rotate} ; RPUSH l e ; {rotate} ; RPOP l"))
        pair.check(script("DEL l ; RPUSH l a b c d e ; RPOP l 2"))
        pair.check(script(f"{rotate} ; RPOP l 2 ; {rotate}"))


def test_inserting_into_full_nodes_leaves_as_many_nodes_as_on_redis():
    rng = random.Random(1)
    with running_pair({}, settings=TINY_LIMITS) as pair:
        exactly(pair, ["RPUSH", "l", 0])
        for new in range(1, 150):
            exactly(
                pair, ["LINSERT", "l", rng.choice(("BEFORE", "AFTER")), rng.randrange(new), new]
            )
            ours, theirs = exactly(pair, ["DUMP", "l"])
            assert ours[:2] == theirs[:2]  # the type and the number of nodes


def test_a_deadline_leaves_a_packed_hash_packed_whatever_its_lengths():
    with running_pair(JUDGES) as pair:
        pair.check(script("HSET h name value"))
        pair.engine("PIPE.SET", "hash-max-listpack-value", 2)
        pair.server("CONFIG", "SET", "hash-max-listpack-value", 2)
        pair.check(
            with_encodings(script("HEXPIRE h 9000 FIELDS 1 name ; HPERSIST h FIELDS 1 name"))
        )


@pytest.mark.parametrize("name", ["redis-8.8", "valkey-9.1"])
def test_field_deadlines_are_rounded_to_seconds_as_the_imitated_server_does(name):
    with running_pair({}, name) as pair:
        for milliseconds in ("000", "001", "499", "500", "999"):
            set_and_read = "HSETEX h PXAT 4000000000{} FIELDS 1 a 1 ; HEXPIRETIME h FIELDS 1 a"
            pair.check(script(set_and_read.format(milliseconds)))


@pytest.mark.parametrize("name", SIX_SERVERS)
def test_negative_zero_keeps_its_sign_where_the_imitated_server_keeps_it(name):
    many = " ".join(f"{i} m{i}" for i in range(1, 200))
    commands = f"""
        ZADD small -0 a ; ZADD large -0 a {many} ; ZADD late {many} -0 a
        ZADD sorted 1 b ; SORT sorted ALPHA ; ZADD sorted -0 a
        ZRANGESTORE ranks late 0 -1 ; ZRANGESTORE scores late -inf +inf BYSCORE
        ZSCORE small a ; ZSCORE large a ; ZSCORE sorted a ; ZSCORE ranks a ; ZSCORE scores a
    """
    with running_pair({}, name) as pair:
        pair.check(script(commands))
