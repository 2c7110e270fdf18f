"""Runs a draw's commands, and holds what they say against what the real target does."""

import shlex
from dataclasses import replace

from agreement_draw import has_multi_part_logs
from agreement_servers import holdings, load, writable
from compare import differences
from converting import after_losses, listed_losses
from harness import program, run

DONE, SALVAGED, FATAL = 0, 5, 3
REFUSALS = (2, 3, 4)


class Disagreement(Exception):
    """Its first argument is the kind of fault, and the others are details."""


def is_plain(draw, source):
    """Whether nothing in the draw gives the job a reason to refuse."""
    writer, target, options = draw.writer, draw.target, draw.job.options
    is_sound = source.truth.data is not None and not draw.layout.is_damaged()
    needs_writer = source.has_field_ttl_records or draw.job.command == "rdb-convert"
    needs_values = source.has_module_records and draw.job.command == "rdb-convert"
    is_replayable = (draw.knows_writer() or not needs_writer) and not needs_values
    has_room = target.database_count() >= writer.database_count() and not draw.job.headroom
    wants_parts = "--layout=multi-part" in options
    is_possible = has_multi_part_logs(target.release) or not wants_parts
    if not (is_sound and is_replayable and has_room and is_possible):
        return False
    if target.renames != writer.renames or target.cluster != writer.cluster:
        return False
    if target.renames and draw.job.command == "cache-restore":  # it sends the usual names
        return False
    if "--keep-history" in options:
        return target.release == writer.release and draw.knows_writer()
    uses_commands = "--base=resp" in options or not draw.knows_writer()
    return "--lossy" in options or (target.release == writer.release and not uses_commands)


def comparable(state, expected, losses):
    """Leaves out what a job may change without changing the data."""

    def is_promised(fact):
        if fact[0] != "function":
            # Commands cannot express ids past a stream's last one.
            is_detail = "groups" in fact[2:] or fact[-1] == "optional"
            return not (is_detail and "stream-details" in losses.get(fact[:2], ()))
        if len(fact) == 2:  # code that names Valkey's global may be adapted for Redis
            return b"server" not in expected.get(fact, b"")
        return fact[-1] != "answer" or expected.get(fact) is not None  # or it failed at home too

    return {fact: value for fact, value in state.items() if is_promised(fact)}


def quoted(key):
    return '"' + "".join(chr(b) if 32 <= b < 127 else f"\\x{b:02x}" for b in key) + '"'


def without_read_counters(state):
    return {fact: value for fact, value in state.items() if fact[2:] != ("groups", "optional")}


def in_database_zero(state):
    """A restore into a cluster moves the keys of a source's only database there."""
    if len({fact[0] for fact in state} - {"function"}) != 1:
        return state
    return {(f if f[0] == "function" else (0, *f[1:])): value for f, value in state.items()}


class Judge:
    """Each `judge_*` method returns the outcome for the tally, or raises Disagreement."""

    def __init__(self, draw, source, folder):
        self.draw, self.source, self.folder = draw, source, folder
        self.transcript = []
        self.config_option = []
        if config := draw.target.config():
            (folder / "target.conf").write_text(config)
            self.config_option = ["--config", folder / "target.conf"]
        self.target_option = ["--target", draw.target.release] if draw.names_target else []
        writer_option = ["--written-by", draw.writer.release] if draw.written_by else []
        self.source_words = [source.given, *writer_option]

    def run(self, name, *arguments):
        result = run(name, *arguments, *self.config_option, status=None)
        words = map(str, [program(name), *arguments, *self.config_option])
        self.transcript.append(f"$ {shlex.join(words)}\n{result.err[-2500:]}[{result.status}]")
        if result.status not in range(6):
            raise Disagreement(f"{name} dies with status {result.status}")
        return result

    def judge_check(self):
        arguments = "check", *self.source_words, "--format=csv", *self.target_option
        result = self.run("rdb-inspect", *arguments)
        if result.status not in (DONE, FATAL):
            raise Disagreement(f"check exits {result.status}")
        severities = {row["severity"] for row in result.csv()}
        if result.status == DONE and "unjudged" in severities:
            return "unjudged"
        real = load(self.draw.target, self.source.plain)
        if result.status == FATAL:
            if real.started:
                raise Disagreement("check says fatal, but the target starts")
            return "fatal"
        if not real.started:
            raise Disagreement("check passes, but the target does not start", real.trouble)
        if "warning" in severities:
            return "passed with a warning"
        if real.data is None:
            raise Disagreement("check gives no warning, but the target crashes")
        if real.skipped_records > self.source.truth.skipped_records:
            raise Disagreement("check gives no warning, but the target skips records")
        return "passed"

    def judge_job(self):
        return (
            self.judge_restore() if self.draw.job.command == "cache-restore" else self.judge_file()
        )

    def judge_file(self):
        job = self.draw.job
        output = self.folder / ("out.rdb" if job.command == "rdb-convert" else "out.aof")
        arguments = *self.source_words, "-o", output, *job.options, *self.target_option
        result = self.run(job.command, *arguments)
        if result.status in REFUSALS:
            if output.exists():
                raise Disagreement("a refusal leaves an output")
            return self.refusal()
        real = load(self.draw.target, output)
        if real.data is None:
            raise Disagreement("the target cannot use the output", real.trouble)
        outcome = self.compare(result, self.source.truth.data, real.data)
        target = "--target", self.draw.target.release
        if self.run("rdb-inspect", "check", output, *target).status != DONE:
            raise Disagreement("check refuses an output that the target loaded")
        return outcome

    def judge_restore(self):
        job, target, expected = self.draw.job, self.draw.target, self.source.truth.data
        with writable(target) as client:
            arguments = *self.source_words, "--to", client.url, *job.options
            dry = self.dry_run(client, [word for word in arguments if word != "--verify"])
            if client.info("persistence")["rdb_changes_since_last_save"] != "0":
                raise Disagreement("the dry run writes")
            if dry.status in REFUSALS:
                return self.refusal()
            result = self.run(job.command, *arguments)
            if result.status != dry.status:
                raise Disagreement("the dry run passes, but the run does not")
            client("CONFIG", "SET", "maxmemory", 0)
            try:
                actual = holdings(client)
            except ConnectionError:
                raise Disagreement("the target crashes on what was restored") from None
        if expected and target.cluster and target.database_count() == 1:
            expected = in_database_zero(expected)
        return self.compare(result, expected, actual)

    def dry_run(self, client, arguments):
        """Under a memory limit, raises it in steps, so as to pass with little to spare."""
        job = self.draw.job
        for step in range(8):
            if job.headroom:
                limit = int(client.info("memory")["used_memory"]) + int(job.headroom * 1.4**step)
                client("CONFIG", "SET", "maxmemory-policy", job.policy)
                client("CONFIG", "SET", "maxmemory", limit)
                self.transcript[:] = [f"maxmemory {limit}, {job.policy}"]
            result = self.run(job.command, *arguments, "--dry-run")
            if not (job.headroom and result.status in REFUSALS and "maxmemory" in result.err):
                break
        return result

    def refusal(self):
        if is_plain(self.draw, self.source):
            raise Disagreement("a plain job is refused")
        return "refused"

    def compare(self, result, truth, actual):
        draw, losses = self.draw, listed_losses(result)
        if result.status not in (DONE, SALVAGED):
            raise Disagreement(f"the job exits {result.status}")
        if (
            result.status == SALVAGED
            and draw.layout.ending == "sound"
            and is_plain(draw, self.source)
        ):
            raise Disagreement("salvage finds damage in a sound source")
        if losses and not any(word.startswith("--lossy") for word in draw.job.options):
            raise Disagreement("there are losses without --lossy")
        if truth is None:
            return "loaded, though its writer refuses the source"
        expected = after_losses(truth, losses)
        expected, actual = (comparable(state, expected, losses) for state in (expected, actual))
        if result.status == SALVAGED:
            return self.compare_salvaged(result, expected, actual)
        if not (found := differences(expected, actual)):
            return "agreed, less the listed losses" if losses else "agreed"
        # Releases count a group's entries-read differently from the very same records.
        is_replayed_abroad = not draw.knows_writer() or (
            "--keep-history" in draw.job.options and draw.target.release != draw.writer.release
        )
        if is_replayed_abroad and not differences(*map(without_read_counters, (expected, actual))):
            return "agreed, but for a group's entries-read"
        raise Disagreement("the target holds other data", "A: expected, B: target", *found[:4])

    def compare_salvaged(self, result, expected, actual):
        """A cut dump may lose keys, but change none. Zeros after a log's end may cost only a key
        that a warning names. Salvage of records that cannot be replayed promises no data."""
        draw = self.draw
        ends_in_damage = draw.layout.is_damaged()
        whole = replace(draw, layout=replace(draw.layout, ending="sound"))
        if not (ends_in_damage and is_plain(whole, self.source)):
            return "salvaged"
        missing = {fact[:2] for fact in expected} - {fact[:2] for fact in actual}
        if draw.layout.form != "dump":
            missing = {key for key in missing if quoted(key[1]) in result.err}
        kept = {fact: value for fact, value in expected.items() if fact[:2] not in missing}
        if found := differences(*map(without_read_counters, (kept, actual))):
            raise Disagreement("salvage changes sound data", "A: expected, B: target", *found[:4])
        return "salvaged, and what was kept agrees"
