"""Makes logs by hand and with real servers, and reads back what a server loads from one."""

import json
import time

import compare
import logs
from harness import run, server
from server import as_replica, encode

FAR_FUTURE_MS = 4_000_000_000_000


def records(*commands):
    """Each command is a list of words, a string of them, or an annotation that starts with #."""
    out = b""
    for command in commands:
        if isinstance(command, str) and command.startswith("#"):
            out += command.encode() + b"\r\n"
        else:
            out += encode(command.split() if isinstance(command, str) else command)
    return out


def parse_records(data):
    """The commands in a run of records, as lists of bytes."""
    commands, at = [], 0
    while at < len(data):
        end = data.index(b"\r\n", at)
        line, at = data[at:end], end + 2
        if line.startswith(b"*"):
            commands.append([])
        elif line.startswith(b"$"):
            commands[-1].append(data[at : at + int(line[1:])])
            at += int(line[1:]) + 2
    return commands


def write_log(path, *commands):
    path.write_bytes(records(*commands))
    return path


def write_parts(folder, *increments, base=None, name="appendonly.aof"):
    """A multi-part log from the bytes of its parts."""
    folder.mkdir()
    lines = []
    if base is not None:
        file = f"{name}.1.base.{'rdb' if base[:5] in (b'REDIS', b'VALKE') else 'aof'}"
        (folder / file).write_bytes(base)
        lines.append(f"file {file} seq 1 type b\n")
    for number, content in enumerate(increments, 1):
        (folder / f"{name}.{number}.incr.aof").write_bytes(content)
        lines.append(f"file {name}.{number}.incr.aof seq {number} type i\n")
    (folder / f"{name}.manifest").write_text("".join(lines))
    return folder


def logging_server(name, *options):
    return server(name).running("--appendonly", "yes", "--appendfsync", "no", *options)


def keep_log(client, path):
    client("CONFIG", "SET", "appendonly", "no")  # flushes and closes the log
    logs.keep(client.path.parent, path)
    return path


def server_log(name, path, commands, *options):
    """The log that a real server writes for the commands; "REWRITE" makes it start a new base."""
    with logging_server(name, *options) as client:
        for command in commands:
            if command == "REWRITE":
                logs.rewrite(client)
            else:
                client(*(command.split() if isinstance(command, str) else command))
        return keep_log(client, path)


def random_log(name, path, seed, count, base):
    """A real server's log of every write command that it has."""
    with logging_server(
        name, "--aof-use-rdb-preamble", "no" if base == "resp" else "yes"
    ) as client:
        logs.send(client, seed, count // 2)
        if base != "none":
            logs.rewrite(client)
        logs.send(client, seed + 1_000_000, count - count // 2)
        time.sleep(logs.LONGEST_SHORT_TTL_S)
        return keep_log(client, path)


def loaded(name, path, *options):
    """All that a real server holds after starting on `path`."""
    with server(name).running(*options, load=path) as client:
        return compare.snapshot(client)


def strings_on(name, path, *options):
    """The string keys that a real server loads, as {key: value}, or {(db, key): value} past db 0."""
    return {
        key.decode() if db == 0 else (db, key.decode()): fact[1].decode()
        for (db, key, *what), fact in loaded(name, path, *options).items()
        if what == ["value"] and fact[0] == b"string"
    }


def counts_on_replica(name, path):
    with server(name).running(*as_replica(), load=path) as client:
        return compare.key_counts(client)


def rewrite(source, out, *options, **how):
    """Runs aof-rewrite; the result also has the `stats` that it wrote, if it got that far."""
    stats = out.with_name(out.name + ".json")
    result = run("aof-rewrite", source, "-o", out, "--stats", stats, *options, **how)
    result.stats = json.loads(stats.read_text()) if stats.exists() else None
    return result


def as_commands(source, *options, **how):
    """The result of a rewrite to commands on standard output, with `commands` parsed."""
    result = run("aof-rewrite", source, "--base", "resp", "-o", "-", *options, **how)
    result.commands = parse_records(result.stdout)
    return result


def strings_in(source, *options, **how):
    """What strings_on() gives, but as rdbkit reads the source."""
    found, db = {}, 0
    for name, *arguments in as_commands(source, *options, **how).commands:
        if name == b"SELECT":
            db = int(arguments[0])
        elif name == b"SET":
            key, value = (word.decode(errors="replace") for word in arguments)
            found[key if db == 0 else (db, key)] = value
    return found
