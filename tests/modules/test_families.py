"""Moving module values between Redis and Valkey, judged by servers that have the modules."""

import real_modules
from converting import convert
from harness import module_files, run, server
from module_values import public_module_dumps, truth


def test_valkey_with_redisbloom_takes_what_is_written_for_it(tmp_path):
    source, output = module_files("bloom") / "dump.rdb", tmp_path / "out.rdb"
    module = real_modules.path_of("bloom")
    convert(output, source, "--target", "valkey-9.1", "--set", f"loadmodule={module}")

    def assert_holds_the_filters(client):
        for (db, name), row in truth("bloom").items():
            client("SELECT", db)
            assert client("BF.CARD", name) == row["elements"]

    with server("valkey-9.1").running("--loadmodule", str(module), load=output) as client:
        assert_holds_the_filters(client)
        client("FLUSHALL")
        assert (
            "lost ("
            not in run("cache-restore", source, "--to", f"unix://{client.path}", "--lossy").err
        )
        assert_holds_the_filters(client)


def test_valkey_json_loads_each_public_dump_of_redisjson_once_it_is_converted(tmp_path):
    dumps = [path for path in public_module_dumps() if path.parent.name == "valkey-json"]
    assert dumps
    for source in dumps:
        output = tmp_path / source.name
        written = convert(output, source, "--target", "valkey-9.1").stats["written"]
        with real_modules.running("json", load=output) as client:
            assert client("DBSIZE") == written > 0
