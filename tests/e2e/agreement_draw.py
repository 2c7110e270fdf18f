"""Everything that one draw of the agreement test chooses, from its seed alone."""

import random
from dataclasses import dataclass, replace

from agreement_traffic import EXTRAS
from harness import ALL_SERVERS

# Only commands that every release has, and that no test needs in order to read a server.
RENAMEABLE = ["FLUSHDB", "FLUSHALL", "SADD", "HSET", "HMSET", "RPUSH", "ZADD", "XCLAIM", "RESTORE"]

# In the spellings that every release takes.
ENCODING_LIMITS = {
    "hash-max-ziplist-entries": [4, 16, 1000],  # below 4, HSETEX crashes Redis 8.6.2
    "hash-max-ziplist-value": [8, 20000],
    "zset-max-ziplist-entries": [0, 4, 1000],
    "zset-max-ziplist-value": [8, 20000],
    "set-max-intset-entries": [2, 1000],
    "list-max-ziplist-size": [2, -1, -5],
    "list-compress-depth": [1],
    "stream-node-max-entries": [2, 5],
    "stream-node-max-bytes": [120, 0],
    "hll-sparse-max-bytes": [100],
}


def has_multi_part_logs(release):
    return release != "redis-6.2"


def has_cluster_databases(release):
    return release.startswith("valkey-9")


@dataclass(frozen=True)
class Node:
    """A server with its settings. Those left at their defaults are not written to its file."""

    release: str
    cluster: bool = False
    databases: int = 0
    limits: tuple = ()  # pairs of a name and a value
    renames: tuple = ()  # pairs of a command and its new name, which is empty to disable it
    load_truncated: str = ""
    timestamps: bool = False

    def config(self):
        settings = [*self.limits, *(("rename-command", f'{a} "{b}"') for a, b in self.renames)]
        if self.cluster:
            settings.append(("cluster-enabled", "yes"))
        if self.databases and not self.cluster:
            settings.append(("databases", self.databases))
        if self.databases and self.cluster and has_cluster_databases(self.release):
            settings.append(("cluster-databases", self.databases))
        if self.load_truncated:
            settings.append(("aof-load-truncated", self.load_truncated))
        if self.timestamps and has_multi_part_logs(self.release):
            settings.append(("aof-timestamp-enabled", "yes"))
        return "".join(f"{name} {value}\n" for name, value in settings)

    def database_count(self):
        if self.cluster:
            return (has_cluster_databases(self.release) and self.databases) or 1
        return self.databases or 16


@dataclass(frozen=True)
class Layout:
    form: str  # dump, single or multi-part
    base: str  # rdb or resp
    rewritten: bool  # half-way through the traffic, so that a log's base holds data
    ending: str  # sound, padded or torn
    compression: str  # a file name's ending, or empty

    def names_its_writer(self, release):
        has_base = self.rewritten or has_multi_part_logs(release)
        return self.form == "dump" or (self.base == "rdb" and has_base)

    def is_damaged(self):
        return self.ending == ("torn" if self.form == "dump" else "padded")


@dataclass(frozen=True)
class Job:
    command: str
    options: tuple
    headroom: int = 0  # the free memory that a restore is first tried with; 0 is no limit
    policy: str = "noeviction"


@dataclass(frozen=True)
class Draw:
    seed: int
    writer: Node
    workload: int  # the number of commands from workload.py
    extras: tuple  # names from agreement_traffic.EXTRAS
    layout: Layout
    written_by: bool  # whether --written-by is given
    target: Node
    names_target: bool  # whether --target is given; if not, the target's release is the writer's
    job: Job

    def knows_writer(self):
        return self.written_by or self.layout.names_its_writer(self.writer.release)


class Dice(random.Random):
    def chance(self, probability):
        return self.random() < probability

    def weighted(self, weights):
        return self.choices(list(weights), list(weights.values()))[0]


def draw_writer(dice):
    limits = [(name, dice.choice(values)) for name, values in ENCODING_LIMITS.items()]
    renamed = dice.sample(RENAMEABLE, dice.weighted({0: 12, 1: 1, 3: 1}))
    return Node(
        release=dice.choice(ALL_SERVERS),
        cluster=dice.chance(0.15),
        databases=dice.weighted({0: 6, 16: 1, 40: 1}),
        limits=tuple(dice.sample(limits, dice.choice([0, 0, 2, 6]))),
        renames=tuple((name, f"our-{name.lower()}") for name in renamed),
        timestamps=dice.chance(0.3),
    )


def draw_target(dice, writer, release, is_named):
    """It keeps the writer's limits and new names, since one --config has to describe both.

    Unless --target names another server, a cluster node's file goes back to a cluster node, and
    it keeps the writer's `databases`: the settings are then those under which the log is replayed.
    """
    free = [name for name in RENAMEABLE if name not in dict(writer.renames)]
    disabled = dice.sample(free, dice.weighted({0: 10, 2: 1}))
    is_node = dice.chance(0.7 if writer.cluster else 0.08) or (writer.cluster and not is_named)
    databases = dice.choice([2, 16]) if dice.chance(0.1) else writer.databases
    return replace(
        writer,
        release=release,
        cluster=is_node,
        databases=databases if is_named else writer.databases,
        renames=(*writer.renames, *((name, "") for name in disabled)),
        load_truncated=dice.weighted({"": 4, "yes": 2, "no": 1}),
    )


def draw_layout(dice, release):
    multi_part = 3 if has_multi_part_logs(release) else 0
    form = dice.weighted({"dump": 3, "single": 2, "multi-part": multi_part})
    is_compressed = form != "multi-part" and dice.chance(0.25)
    return Layout(
        form=form,
        base=dice.choice(["rdb", "resp"]),
        rewritten=dice.chance(0.5),
        ending=dice.weighted({"sound": 15, "padded": 2, "torn": 1 if form == "dump" else 3}),
        compression=dice.choice([".gz", ".gz", ".zst", ".xz", ".bz2"]) if is_compressed else "",
    )


def draw_job(dice, layout):
    rewrites = 2 if layout.form == "dump" else 6
    command = dice.weighted({"rdb-convert": 3, "aof-rewrite": rewrites, "cache-restore": 3})
    some_kinds = dice.sample(["field-ttls", "functions", "arrays", "stream-details"], 2)
    options = [dice.weighted({"": 4, "--lossy": 5, "--lossy=" + ",".join(some_kinds): 1})]
    if dice.chance(0.7 if layout.is_damaged() else 0.1):
        options.append(dice.choice(["--salvage", "--salvage", "--salvage=stop"]))
    if command == "aof-rewrite":
        options.append(
            dice.weighted({"": 3, "--keep-history": 4, "--base=resp": 3, "--base=rdb": 1})
        )
        options.append(dice.choice(["", "", "--layout=single", "--layout=multi-part"]))
    if command == "cache-restore":
        options.append(dice.choice(["", "--verify"]))
    job = Job(command, tuple(filter(None, options)))
    if command == "cache-restore" and dice.chance(0.4):
        policy = dice.choice(["noeviction", "allkeys-lru"])
        return replace(job, headroom=int(2 ** dice.uniform(18, 21)), policy=policy)
    return job


def draw(seed):
    dice = Dice(seed)
    writer = draw_writer(dice)
    layout = draw_layout(dice, writer.release)
    names_target = dice.chance(0.7)
    # Older releases refuse most files for their header alone, so upgrades get more weight.
    upgrades = ALL_SERVERS[ALL_SERVERS.index(writer.release) :]
    release = dice.choice(dice.choice([ALL_SERVERS, upgrades])) if names_target else writer.release
    drawn = Draw(
        seed=seed,
        writer=writer,
        workload=dice.choice([0, 20, 80, 250]),
        extras=tuple(name for name, (odds, _) in EXTRAS.items() if dice.chance(odds)),
        layout=layout,
        written_by=not layout.names_its_writer(writer.release) and dice.chance(0.4),
        target=draw_target(dice, writer, release, names_target),
        names_target=names_target,
        job=draw_job(dice, layout),
    )
    if names_target or drawn.knows_writer() or has_multi_part_logs(release):
        return drawn
    # Asking for a manifest names a later server, and nothing tells rdbkit that none is meant.
    options = tuple(word for word in drawn.job.options if word != "--layout=multi-part")
    return replace(drawn, job=replace(drawn.job, options=options))
