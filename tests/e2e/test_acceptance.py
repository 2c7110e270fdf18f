"""The table of what a server accepts, held against each real server."""

import functools
import re

import pytest

from aof_support import FAR_FUTURE_MS
from compare import pairs
from harness import ALL_SERVERS, run, server
from inspecting import SHOP, inspect
from server import ServerError

each_server = pytest.mark.parametrize("name", ["redis-6.0", *ALL_SERVERS])

# Redis 6.2 lists these to catch web browsers, and has dropped STRALGO since. None reaches a log.
ONLY_IN_REDIS_6 = {"host:", "post", "stralgo"}

DATA = [
    "SET str ab",
    "RPUSH list 1 2 3",
    "HSET hash f 1",
    "ZADD zset 1 m",
    "GEOADD geo 1 1 KM",
    "XADD stream 1-1 f v",
    "XGROUP CREATE stream group 0",
]

# Every newer option, and calls whose keys and values only look like one.
CALLS = [
    *(f"SET str v {option}" for option in ("KEEPTTL", "GET", "NX GET", "XX GET", "EX 5")),
    *(f"SET str v {option} {FAR_FUTURE_MS}" for option in ("PXAT", "EXAT", "IFEQ", "IFNE")),
    *(f"SET str v {option} 0123456789abcdef" for option in ("IFDEQ", "IFDNE")),
    "SET IFNE IFDEQ",
    "SET str v IFEQ IFNE",
    *(
        f"{command} str 4000000000 {condition}"
        for command in ("EXPIRE", "PEXPIRE", "EXPIREAT", "PEXPIREAT")
        for condition in ("", "NX", "XX", "gt", "LT")
    ),
    *(f"BITOP {operation} to str str" for operation in ("AND", "DIFF", "diff1", "ANDOR", "ONE")),
    "BITOP OR DIFF ONE",
    "LPOP list 2",
    "RPOP list 2",
    "FLUSHALL SYNC",
    "FLUSHDB ASYNC",
    *(f"HSETEX hash {option} FIELDS 1 f v" for option in ("", "NX", "XX", "FNX", "EX 5")),
    "HSETEX NX FIELDS 1 XX NX",
    "HSETEX hash FIELDS 1 f v FXX",
    "HGETEX hash FIELDS 1 f PERSIST",
    "HGETEX hash PERSIST FIELDS 1 f",
    *(
        f"{command} hash 4000000000 {form}"
        for command in ("HEXPIRE", "HPEXPIRE", "HEXPIREAT", "HPEXPIREAT")
        for form in ("NX FIELDS 1 f", "FIELDS 1 f NX", "FIELDS 2 f NX", "XX LT FIELDS 1 f")
    ),
    "ZADD zset GT CH 2 m",
    "ZUNIONSTORE to 1 zset AGGREGATE COUNT",
    "ZINTERSTORE to 1 zset WEIGHTS 2 AGGREGATE count",
    "ZUNIONSTORE COUNT 2 zset COUNT AGGREGATE MAX",
    "GEOADD geo NX CH 2 2 b",
    "GEORADIUS geo 1 1 5 KM STORE to",
    "GEORADIUS geo 1 1 5 km COUNT 1 ANY STORE KM",
    "GEORADIUSBYMEMBER geo KM 5 km STOREDIST BYPOLYGON",
    "GEORADIUSBYMEMBER geo KM 5 Mi STORE to",
    "GEOSEARCHSTORE to geo FROMMEMBER KM BYRADIUS 5 km",
    "GEOSEARCHSTORE to geo FROMLONLAT 1 1 BYBOX 5 5 M",
    "GEOSEARCHSTORE to geo STOREDIST BYPOLYGON 3 0 0 0 2 2 2",
    *(f"XADD stream {option} * f v" for option in ("KEEPREF", "DELREF", "MAXLEN ~ 5 ACKED")),
    *(f"XADD stream {option} * f v" for option in ("IDMP p 1", "IDMPAUTO p", "NOMKSTREAM")),
    "XADD stream MINID 1 * f v",
    "XADD stream MINID ~ 1 LIMIT 5 5-* f v",
    "XADD stream MAXLEN 5 5-1 KEEPREF 6-*",
    *(f"XTRIM stream MAXLEN 0 {option}" for option in ("", "KEEPREF", "DELREF", "ACKED")),
    "XSETID stream 9-9 ENTRIESADDED 5",
    "XSETID stream 9-9 MAXDELETEDID 2-2",
    "XREADGROUP GROUP group c CLAIM 5 STREAMS stream >",
    "XREADGROUP GROUP group CLAIM STREAMS stream >",
    "XGROUP CREATE stream other 0 MKSTREAM ENTRIESREAD 1",
    "XGROUP SETID stream group 0 ENTRIESREAD 1",
    "XGROUP CREATE stream ENTRIESREAD 0",
    "XGROUP CREATECONSUMER stream group c",
    "XGROUP FROB stream group",
    "SCRIPT FLUSH ASYNC",
    "FUNCTION FLUSH SYNC",
    "FUNCTION FROB",
]


# Calls whose keys follow a subcommand, a count or an option. Some words only look like options.
CALLS_WITH_MOVING_KEYS = [
    *(f"{name} script 2 a b c" for name in ("EVAL", "EVALSHA", "FCALL")),
    *(f"{name}_RO script 2 a b c" for name in ("EVAL", "EVALSHA", "FCALL")),
    "EVAL script 0 a",
    *(f"{name} 2 a b LEFT" for name in ("LMPOP", "BLMPOP 0")),
    *(f"{name} 2 a b MIN" for name in ("ZMPOP", "BZMPOP 0")),
    *(f"{name} 2 a b LIMIT 1" for name in ("SINTERCARD", "ZINTERCARD")),
    *(f"{name} 2 a b WITHSCORES" for name in ("ZDIFF", "ZINTER", "ZUNION")),
    *(f"{name} to 2 a b" for name in ("ZDIFFSTORE", "ZINTERSTORE", "ZUNIONSTORE")),
    "MSETEX 2 a 1 b 2 PX 5",
    "SORT a LIMIT 0 1 STORE to",
    "SORT a BY store GET store DESC",
    "SORT a STORE unused STORE to",
    "SORT_RO a BY weight",
    "GEORADIUS a 1 1 5 km STOREDIST to",
    "GEORADIUSBYMEMBER a store 5 km",
    "GEORADIUSBYMEMBER a store 5 km COUNT 1 STORE to",
    "GEORADIUS_RO a 1 1 5 km",
    "GEORADIUSBYMEMBER_RO a store 5 km",
    "XREAD COUNT 1 STREAMS a b 0 0",
    "XREADGROUP GROUP streams streams NOACK STREAMS a b > >",
    "XGROUP CREATE a group 0",
    "XINFO STREAM a",
    "OBJECT ENCODING a",
    "MEMORY USAGE a",
    "PFDEBUG GETREG a",
]

TYPES_OF_CATEGORIES = {
    **{name: name for name in ("string", "list", "set", "hash", "stream", "array")},
    **{"bitmap": "string", "hyperloglog": "string", "sortedset": "zset", "geo": "zset"},
}


def ask(name, questions):
    lines = "".join(f"{question}\n" for question in questions).encode()
    return run("ask-table", server(name).release, input=lines).out.split()


def options_in(arguments):
    for argument in map(pairs, arguments):
        if b"token" in argument:
            yield argument[b"token"].decode().upper()
        yield from options_in(argument.get(b"arguments", []))


@functools.cache
def vocabulary(name):
    """A server's commands, its settings, and from 7.0 on the options of each command that writes."""
    with server(name).running() as client:
        rows = client("COMMAND")
        (docs,) = client.pipeline([["COMMAND", "DOCS"]])
        settings = {word.decode() for word in client("CONFIG", "GET", "*")[::2]}
    commands = {row[0].decode().lower() for row in rows}
    commands |= {sub[0].decode() for row in rows for sub in (row[9:] or [[]])[0]}
    writes = {row[0].lower() for row in rows if b"write" in row[2] and b"module" not in row[2]}
    options = {
        command.decode(): set(options_in(pairs(doc).get(b"arguments", [])))
        for command, doc in ({} if isinstance(docs, ServerError) else pairs(docs)).items()
        if command in writes
    }
    return commands, settings, options


@each_server
def test_the_table_has_just_the_commands_of_the_server(name):
    every = {command for other in ALL_SERVERS for command in vocabulary(other)[0]}
    names = sorted(command for command in every - ONLY_IN_REDIS_6 if "|" not in command)
    if not name.startswith("redis-6"):  # those do not list subcommands
        names += [c for c in every if re.match(r"(xgroup|function|script)\||cluster\|.*slots?$", c)]
    answers = ask(name, (f"command {command.replace('|', ' ')}" for command in names))
    listed = {command for command, answer in zip(names, answers) if answer == "yes"}
    # Of CLUSTER, only the subcommands that reach a log are in the table.
    logged = {"cluster|flushslot", "cluster|syncslots"}
    wrong = listed ^ (vocabulary(name)[0] & set(names))
    assert not {c for c in wrong if c in logged or not c.startswith("cluster|")}
    assert len(listed) > 190


@each_server
def test_a_call_is_accepted_just_if_the_server_runs_it(name):
    answers = ask(name, (f"command {call}" for call in CALLS))
    with server(name).running() as client:
        for call, answer in zip(CALLS, answers, strict=True):
            *_, reply = client.pipeline(map(str.split, ["FLUSHALL", *DATA, call]))
            assert (answer == "yes") != isinstance(reply, ServerError), (call, answer, reply)


@each_server
def test_the_table_finds_the_keys_that_the_server_finds(name):
    with server(name).running() as client:
        rows = {row[0].decode().lower(): row for row in client("COMMAND")}
        calls = [call for call in CALLS_WITH_MOVING_KEYS if call.split()[0].lower() in rows]
        # A server logs MIGRATE as DEL.
        plain = rows.keys() - {c.split()[0].lower() for c in calls} - ONLY_IN_REDIS_6 - {"migrate"}
        for command in sorted(plain):
            _, arity, flags, *_ = rows[command]
            assert b"movablekeys" not in flags, command
            words = arity if arity > 0 else 2 - arity
            calls.append(" ".join([command, *(f"word{i}" for i in range(1, words))]))
        replies = list(client.pipeline(["COMMAND", "GETKEYS", *call.split()] for call in calls))
    wrong = []
    answers = ask(name, (f"keys {call}" for call in calls))
    for call, reply, answer in zip(calls, replies, answers, strict=True):
        row = rows[call.split()[0].lower()]
        keys = [] if isinstance(reply, ServerError) else [key.decode() for key in reply]
        types = {TYPES_OF_CATEGORIES.get(category.decode()[1:]) for category in row[6]} - {None}
        types = {"module"} if b"module" in row[2] else types
        our_type, *our_keys = answer.split(",")
        if sorted(our_keys) != sorted(keys) or (keys and len(types) == 1 and {our_type} != types):
            wrong.append(call)
    # Redis 6.0 does not declare that key.
    assert wrong == (["PFDEBUG GETREG a"] if name == "redis-6.0" else [])
    assert len(calls) > 190


def test_every_option_on_which_servers_differ_is_among_the_calls():
    documented = [vocabulary(name)[2] for name in ALL_SERVERS]
    tried = {(call.split()[0].lower(), word.upper()) for call in CALLS for word in call.split()}
    disputed = set()
    for command in {command for options in documented for command in options}:
        each = [options[command] for options in documented if options.get(command)]
        if each:
            disputed |= {(command, word) for word in set.union(*each) - set.intersection(*each)}
    assert len(disputed) > 15 and disputed <= tried


@each_server
def test_the_table_has_just_the_settings_of_the_server(name):
    every = sorted({setting for other in ALL_SERVERS for setting in vocabulary(other)[1]})
    answers = dict(zip(every, ask(name, (f"setting {setting}" for setting in every))))
    has = {
        s.replace("ziplist", "listpack").replace("slave", "replica") for s in vocabulary(name)[1]
    }
    used = {s for s in every if answers[s] != "unused" and "ziplist" not in s and "slave" not in s}
    assert {setting for setting in used if answers[setting] == "yes"} == used & has
    assert len(used) > 40


def test_the_advice_names_no_switch_that_the_target_lacks():
    def advice(target):
        return " ".join(inspect("bigkeys", SHOP, "--target", target).out.split())

    assert "Use UNLINK, or set lazyfree-lazy-user-del yes" in advice("redis-6.0")
    assert "Use UNLINK: DEL blocks" in advice("redis-5.0")
    assert "user-del" not in advice("redis-5.0")
