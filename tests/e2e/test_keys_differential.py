"""Strings, deadlines, keys, databases and transactions answer as a real server does."""

import pytest

from differential import (
    SEEDS,
    as_set,
    ask,
    assert_propagation_converges,
    exactly,
    random_commands,
    running_pair,
    script,
    within,
)
from server import ServerError

# Deadlines are either years away or long past.
AT_MS = "(4000000000001 | 4000000000500 | 4100000000000 | 1000)"
TTL = f"(EX $secs | PX 300000000000 | EXAT $at_secs | PXAT {AT_MS})"
KEY = "(@str | @int | @list)"
DIGEST = "($digest | 78af5f94892f3950)"
PAYLOAD = "($dump_string | $dump_list)"
NUMBER = "($int | $int | $float)"
STRING_STEPS = [
    (12, f"SET @str ($value | $word | abc) [NX | XX] [GET] [{TTL} | KEEPTTL] [[[NX | EX 99999]]]"),
    (3, f"SET @str $word ((IFEQ | IFNE) $word | (IFDEQ | IFDNE) {DIGEST}) [{TTL}]"),
    (1, "SET @str $word (IFEQ | IFNE) $word GET"),
    (3, "(SETNX @str $value | SETEX @str $secs $value | PSETEX @str 300000000000 $value)"),
    (5, f"(GETSET @str $value | GETDEL @str | GETEX @str [{TTL} | PERSIST])"),
    (5, f"((GET | STRLEN | DIGEST | PTTL) {KEY} | MGET {{{KEY}}})"),
    (3, "(MSET | MSETNX) {@str $value}"),
    (3, "MSETEX #{@str $value} [NX | XX] [EX $secs | PXAT 4000000000001 | KEEPTTL]"),
    (3, f"DELEX {KEY} [(IFEQ | IFNE) $word | (IFDEQ | IFDNE) {DIGEST}]"),
    (4, "(APPEND @str $value | SETRANGE @str $offset $value)"),
    (3, "(GETRANGE | SUBSTR) @str ($index | $start | $int) ($index | $stop | $int)"),
    (6, "((INCR | DECR) @int | (INCRBY | DECRBY | SET) @int $int | INCRBYFLOAT @float $float)"),
    (6, f"INCREX (@int [BYINT $int] | @float BYFLOAT {NUMBER}) [SATURATE] [LBOUND {NUMBER}]"
        f" [UBOUND {NUMBER}] [{TTL} [ENX] | PERSIST]"),
    (2, "SET a $word ; SET b $word ; APPEND a $word ; APPEND b $many ; APPEND b $word ;"
        " LCS a (b | @int) [LEN] [IDX] [MINMATCHLEN $index] [WITHMATCHLEN]"),
    (1, f"(DEL {KEY} | RPUSH @list x)"),
]  # fmt: skip

KEY_STEPS = [
    (12, "(SET (@str | @int) $value | RPUSH @list $value)"),
    (8, f"(EXPIRE {KEY} ($secs | -1 | 0) | PEXPIRE {KEY} 400000000000) [NX | XX]"),
    (8, f"(EXPIREAT {KEY} $at_secs | PEXPIREAT {KEY} {AT_MS}) %when [[XX | LT]]"),
    (8, f"(TTL | PTTL | EXPIRETIME | PEXPIRETIME | PERSIST | TYPE | DUMP) {KEY}"),
    (5, f"(DEL | UNLINK | EXISTS | EXISTS | TOUCH) {{{KEY}}}"),
    (6, f"((RENAME | RENAMENX) {KEY} {KEY} | MOVE {KEY} $db | COPY {KEY} {KEY} [DB $db] [REPLACE])"),
    (4, f"RESTORE {KEY} ((0 | 400000000000) {PAYLOAD} | {AT_MS} {PAYLOAD} ABSTTL) [REPLACE]"
        " [IDLETIME $index | FREQ $keep]"),
    (3, "(KEYS (* | str:? | ?i*) | SCAN 0 [MATCH *1] [COUNT $keep] [TYPE (list | STRING)])"),
    (4, "(DBSIZE | RANDOMKEY | SELECT $db | SWAPDB $db $db | PING [$word] | ECHO $value)"),
    (0.3, "(FLUSHDB | FLUSHALL) [SYNC | ASYNC]"),
]  # fmt: skip

QUEUED = "(INCR @int | SET @int $value | GET @int | DEL @int | SELECT $db | LPUSH @int x | GET)"
TRANSACTION_STEPS = [
    (10, QUEUED),
    (3, "(WATCH {@int} | WATCH {@int} | UNWATCH)"),
    (6, "(MULTI | MULTI | EXEC | EXEC | EXEC | DISCARD)"),
    (2, "(PEXPIREAT @int 4000000000000 | RENAME @int @int | MOVE @int $db | SWAPDB 0 1 | FLUSHDB)"),
]


def full_scan(pair, command):
    """Follows each side's own cursor from 0 to the end. Other cursors mean nothing in common."""

    def scan(client):
        found, cursor = set(), command[1:2]
        while not isinstance(reply := ask(client, ["SCAN", *cursor, *command[2:]]), ServerError):
            found.update(reply[1])
            if (cursor := reply[:1]) == [b"0"]:
                return sorted(found) if command[1] == b"0" else None
        return reply

    return scan(pair.engine), scan(pair.server)


def existing_key(pair, command):
    ours, theirs = exactly(pair, command)
    return (pair.server("EXISTS", ours), 1) if ours is not None else (ours, theirs)


def restorable(pair, command):
    """Each side's payload gives the other side the value back."""

    def restored(client, payload):
        if not isinstance(payload, bytes):
            return payload
        client("RESTORE", "restored", 0, payload)
        is_list = client("TYPE", "restored") == b"list"
        value = client("LRANGE", "restored", 0, -1) if is_list else client("GET", "restored")
        client("DEL", "restored")
        return value

    ours, theirs = exactly(pair, command)
    return restored(pair.server, ours), restored(pair.engine, theirs)


JUDGES = {
    **dict.fromkeys(["TTL", "EXPIRETIME"], within(60)),
    **dict.fromkeys(["PTTL", "PEXPIRETIME"], within(60_000)),
    "KEYS": as_set,
    "SCAN": full_scan,
    "RANDOMKEY": existing_key,
    "DUMP": restorable,
}
FAMILIES = {"strings": STRING_STEPS, "keys": KEY_STEPS, "transactions": TRANSACTION_STEPS}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", FAMILIES)
def test_random_commands_give_the_replies_of_redis(family, seed, tmp_path):
    commands = list(random_commands(FAMILIES[family], seed, 3000))
    with running_pair(JUDGES) as pair:
        pair.check([*commands, [b"DISCARD"]])
        assert pair.succeeded >= {command[0].decode() for command in commands}
        assert_propagation_converges(pair.engine, tmp_path)


def test_edge_cases_give_the_replies_of_redis():
    with running_pair(JUDGES) as pair:
        pair.check(
            script("""
            SET m -9223372036854775808; INCREX m LBOUND 9223372036854775807 SATURATE; DECR m
            SET i inf; INCREX i BYFLOAT 1; INCRBYFLOAT i 1; INCREX f BYFLOAT inf; INCREX f ENX
            INCREX f BYINT x y; INCREX f BYFLOAT inf y; INCREX f LBOUND x y; INCREX f ENX LBOUND x
            INCREX f ENX LBOUND 2 UBOUND 1; INCREX f EX 0 LBOUND 2 UBOUND 1
            INCREX f PERSIST ENX LBOUND x; INCREX f ENX PERSIST UBOUND x
            INCRBYFLOAT f 0x10; INCRBYFLOAT f " 1"; INCRBYFLOAT f 1e5000; INCRBYFLOAT f -16
            SET s hello; SETRANGE s 536870912 a; SETRANGE none 9 ""; EXISTS none; APPEND e ""
            MSETEX 1 past v PXAT 1; GET past; SELECT 9999999999; SWAPDB 0 9999999999
            OBJECT ENCODING m; OBJECT ENCODING s; APPEND s 1; OBJECT ENCODING s; OBJECT REFCOUNT s
            OBJECT FREQ s; OBJECT FREQ none; OBJECT ENCODING; OBJECT NOTHING s
            MEMORY USAGE none; MEMORY USAGE s SAMPLES -1; MEMORY USAGE
            RESTORE s 0 x; RESTORE r -1 x; RESTORE r 0 x; RESTORE r 0 x FREQ 256
            NOTHING; NOTHING a b; MULTI; NOTHING; EXEC; MULTI; EXEC now; EXEC
            """)
        )


def test_valkeys_conditional_delete_gives_its_replies():
    with running_pair(JUDGES, "valkey-9.1") as pair:
        pair.check(script("DELIFEQ a x; SET a x; DELIFEQ a y; DELIFEQ a x; SADD a x; DELIFEQ a x"))


def test_a_stream_that_its_group_creates_aborts_a_watching_transaction():
    with running_pair(JUDGES) as pair:
        pair.check(script("WATCH s; XGROUP CREATE s g $ MKSTREAM; MULTI; PING; EXEC"))


def test_over_the_limit_each_subcommand_is_refused_or_run_as_on_redis():
    with running_pair(JUDGES, settings={"maxmemory": "4mb"}) as pair:
        pair.check(
            script("""
            XGROUP CREATE s g $ MKSTREAM; SETRANGE big 8000000 x
            XGROUP CREATE t g $ MKSTREAM; XGROUP CREATECONSUMER s g c; XGROUP SETID s g 0
            XGROUP DELCONSUMER s g c; XGROUP DESTROY s g
            FUNCTION LOAD x; FUNCTION RESTORE x; FUNCTION DELETE x; FUNCTION FLUSH; FUNCTION LIST
            """)
        )
