"""A real JSON module judges what becomes of Dragonfly's documents."""

import real_modules
from converting import convert, select
from harness import run
from other_dumps import dragonfly, written
from rdb_bytes import key, string

DOCUMENTS = {"object": '{"name":"Zoë","tags":[1,2.5,null]}', "number": "7"}


def documents_on(client):
    return {name: client("JSON.GET", name).decode() for name in DOCUMENTS}


def test_valkey_json_takes_them_from_a_dump_and_from_a_restore(tmp_path):
    # A text that spells a small integer is stored as one.
    values = [key(30, "object", string(DOCUMENTS["object"])), key(30, "number", b"\xc0\x07")]
    source = written(tmp_path, dragonfly(select(0), *values))
    convert(out := tmp_path / "out.rdb", source, "--target", real_modules.server_name("json"))
    with real_modules.running("json", load=out) as client:
        assert documents_on(client) == DOCUMENTS
        client("FLUSHALL")
        run("cache-restore", source, "--to", f"unix://{client.path}", "--verify")
        assert documents_on(client) == DOCUMENTS
