"""Random commands on streams, arrays, bitmaps, HyperLogLogs and places, mistakes included.

No reply depends on the clock once comparable() has blanked the idle and delivery times.
"""

import random

# Small blocks and sketches, so that a short run crosses their limits.
SETTINGS = {"stream-node-max-entries": 4, "stream-node-max-bytes": 120, "hll-sparse-max-bytes": 200}

A_MONTH_MS = 30 * 24 * 3600 * 1000
VALUES = ["", "a", "7", "-4097", "007", "1.5", "1234567", "12345678", str(2**62), "z" * 70]
STRAY_WORDS = ["x", "", "0", "-1", "1", "COUNT", "LIMIT", "(", "+", "-", str(2**64), "1-x", "IDS"]


class Traffic:
    """Each subclass has `writes()` and `reads()`, which list commands to choose from."""

    prefix = ""

    def __init__(self, seed):
        self.random = random.Random(seed)

    def one(self, *options):
        return self.random.choice(options)

    def maybe(self, *words):
        return list(words) if self.random.random() < 0.35 else []

    def some(self, make, most=4):
        return [make() for _ in range(self.random.randint(1, most))]

    def below(self, limit):
        return self.random.randrange(limit)

    def key(self):
        return "text" if self.random.random() < 0.01 else f"{self.prefix}{self.below(3)}"

    def value(self):
        return self.one(*VALUES)

    def spoil(self, words):
        at = self.random.randrange(1, len(words) + 1)
        return (
            words[:at] + flatten(self.one([], self.one(*STRAY_WORDS))) + words[at + self.below(2) :]
        )

    def commands(self, count, mistakes=0.05):
        yield flatten(["SET", "text", "not one of these"])
        for _ in range(count):
            roll = self.random.random()
            if roll < 0.004:
                words = self.one(["DEL", self.key()], ["COPY", self.key(), self.key(), "REPLACE"])
            else:
                words = self.one(*(self.writes() if roll < 0.6 else self.reads()))()
            words = flatten(words)
            yield self.spoil(words) if self.random.random() < mistakes else words


def flatten(words):
    if isinstance(words, (list, tuple)):
        return [leaf for word in words for leaf in flatten(word)]
    return [str(words).encode()]


def has_short_idle_time(words):
    """Whether an entry has been idle for a few milliseconds is a race."""
    times = [word for name, word in zip(words, words[1:]) if name in (b"CLAIM", b"IDLE")]
    times += words[4:5] if words[0] in (b"XCLAIM", b"XAUTOCLAIM") else []
    return any(time.isdigit() and 0 < int(time) < A_MONTH_MS for time in times)


class Streams(Traffic):
    prefix = "stream"
    clock = 1

    def spoil(self, words):
        spoilt = super().spoil(words)
        return words if has_short_idle_time(spoilt) else spoilt

    def new_id(self):
        self.clock += self.below(2)
        return self.one(self.clock, f"{self.clock}-1", f"{self.clock}-*", f"{self.clock}-*")

    def id(self):
        return f"{max(self.clock - self.below(self.one(4, 12, 40)), 0)}{self.one('', '-0', '-1')}"

    def ids(self):
        ids = self.some(self.id)
        return ["IDS", len(ids), ids]

    def bound(self, end):
        return self.one(end, end, self.id(), "(" + self.id())

    def group(self):
        return [self.key(), self.one("g", "g", "h")]

    def consumer(self):
        return self.one("ann", "bob", "")

    def policy(self):
        return self.maybe(self.one("KEEPREF", "DELREF", "ACKED"))

    def trim(self):
        about = self.one([], ["="], ["~"])
        goal = self.one(["MAXLEN", about, self.below(30)], ["MINID", about, self.id()])
        return [goal, self.maybe("LIMIT", self.below(9)) if about == ["~"] else [], self.policy()]

    def add(self):
        fields = self.one(["f", self.value()], self.some(lambda: [self.value(), self.value()]))
        trim = self.trim() if self.below(8) == 0 else []
        return ["XADD", self.key(), self.maybe("NOMKSTREAM"), trim, self.new_id(), fields]

    def claim(self):
        return [
            ["XCLAIM", self.group(), self.consumer(), self.one(0, 0, A_MONTH_MS)],
            [self.some(self.id), self.maybe("TIME", 1 + self.below(5))],
            [self.maybe("RETRYCOUNT", self.below(5)), self.maybe("FORCE"), self.maybe("JUSTID")],
            self.maybe("LASTID", self.id()),
        ]

    def read_group(self):
        keys = self.random.sample([f"stream{n}" for n in range(3)], self.one(1, 1, 2))
        return [
            ["XREADGROUP", "GROUP", self.group()[1], self.consumer()],
            [self.maybe("COUNT", self.below(4)), self.one([], [], [], "NOACK")],
            self.maybe("CLAIM", self.one(0, A_MONTH_MS)),
            ["STREAMS", keys, [self.one(">", ">", ">", 0, self.id()) for _ in keys]],
        ]

    def position(self):
        return [self.one(0, "$", self.id()), self.maybe("ENTRIESREAD", self.below(40) - 1)]

    def writes(self):
        t = self
        rare = [
            lambda: ["XTRIM", t.key(), t.trim()],
            lambda: ["XGROUP", "SETID", t.group(), t.position()],
            lambda: ["XGROUP", "DESTROY", t.group()],
            lambda: ["XGROUP", t.one("CREATECONSUMER", "DELCONSUMER"), t.group(), t.consumer()],
            lambda: ["XSETID", t.key(), t.id(), t.maybe("ENTRIESADDED", t.below(60)),
                     t.maybe("MAXDELETEDID", t.id())],
        ]  # fmt: skip
        return [
            *[t.add] * 8,
            *[t.read_group] * 3,
            t.claim,
            t.one(*rare),
            lambda: ["XGROUP", "CREATE", t.group(), t.position(), t.maybe("MKSTREAM")],
            lambda: t.one(["XDEL", t.key(), t.id()], ["XDELEX", t.key(), t.policy(), t.ids()]),
            lambda: ["XACK", t.group(), t.some(t.id)],
            lambda: ["XACKDEL", t.group(), t.policy(), t.ids()],
            lambda: ["XNACK", t.group(), t.one("SILENT", "FAIL", "FATAL"), t.ids(),
                     t.maybe("RETRYCOUNT", t.below(4)), t.maybe("FORCE")],
            lambda: ["XAUTOCLAIM", t.group(), t.consumer(), t.one(0, A_MONTH_MS), t.bound("-"),
                     t.maybe("COUNT", t.below(4)), t.maybe("JUSTID")],
        ]  # fmt: skip

    def reads(self):
        t = self
        count = t.maybe("COUNT", t.below(5))
        return [
            lambda: ["XLEN", t.key()],
            lambda: ["XRANGE", t.key(), t.bound("-"), t.bound("+"), count],
            lambda: ["XREVRANGE", t.key(), t.bound("+"), t.bound("-"), count],
            lambda: ["XREAD", count, "STREAMS", t.key(), t.key(), t.one("$", "+", 0), t.id()],
            lambda: ["XPENDING", t.group()],
            lambda: ["XPENDING", t.group(), t.maybe("IDLE", A_MONTH_MS), t.bound("-"), t.bound("+"),
                     t.below(9), t.maybe(t.consumer())],
            lambda: ["XINFO", t.one(["GROUPS", t.key()], ["CONSUMERS", t.group()])],
            lambda: ["XINFO", "STREAM", t.key(), t.one([], ["FULL", count], ["FULL", "COUNT", 0])],
        ]  # fmt: skip


class IdempotentStreams(Traffic):
    """Its streams start in the far future, so `*` counts up and no record expires."""

    prefix = "sent"
    future = 2**50

    def add(self):
        producer = self.one("p", "q")
        identity = self.one(["IDMP", producer, self.below(6)], ["IDMPAUTO", producer])
        fields = self.some(lambda: [self.one("a", "bb"), self.one("1", "")], 3)
        return ["XADD", self.key(), "NOMKSTREAM", self.maybe("MAXLEN", 5), identity, "*", fields]

    def writes(self):
        t = self
        return [
            *[t.add] * 8,
            lambda: ["XADD", t.key(), f"{t.future}-0", "a", 1],
            lambda: ["XCFGSET", t.key(), t.maybe("IDMP-DURATION", t.below(3) * 50),
                     t.maybe("IDMP-MAXSIZE", t.below(9))],
            lambda: ["XIDMPRECORD", t.key(), "p", t.below(6), f"{t.future}-{t.below(40)}"],
        ]  # fmt: skip

    def reads(self):
        return [lambda: ["XINFO", "STREAM", self.key()]]

    def spoil(self, words):
        return words if words[0] == b"XADD" else super().spoil(words)


class Arrays(Traffic):
    prefix = "array"

    def index(self):
        if self.below(40) == 0:
            return self.one(2**63, 2**64 - 3, 2**64 - 2, "+07")
        return self.below(self.one(8, 8, 20, 200))

    def writes(self):
        t = self
        return [
            lambda: ["ARSET", t.key(), t.index(), t.some(t.value, t.one(4, 4, 90))],
            lambda: ["ARMSET", t.key(), t.some(lambda: [t.index(), t.value()])],
            lambda: ["ARINSERT", t.key(), t.some(t.value)],
            lambda: ["ARRING", t.key(), t.one(5, 5, t.below(12), 300), t.some(t.value, 7)],
            lambda: ["ARSEEK", t.key(), t.index()],
            lambda: ["ARDEL", t.key(), t.some(t.index)],
            lambda: ["ARDELRANGE", t.key(), t.some(lambda: [t.index(), t.index()], 2)],
        ]

    def reads(self):
        t = self
        return [
            lambda: [t.one("ARLEN", "ARCOUNT", "ARNEXT"), t.key()],
            lambda: t.one(["ARGET", t.key(), t.index()], ["ARMGET", t.key(), t.some(t.index)]),
            lambda: ["ARGETRANGE", t.key(), t.index(), t.index()],
            lambda: ["ARSCAN", t.key(), t.index(), t.index(), t.maybe("LIMIT", t.below(5))],
            lambda: ["ARSCAN", t.key(), 0, 2**64 - 2],
            lambda: ["ARLASTITEMS", t.key(), t.below(9), t.maybe("REV")],
        ]


class LowArrays(Arrays):
    """For DEBUG DIGEST, which visits every index up to the highest."""

    def index(self):
        return self.below(self.one(8, 20, 200))


class Bitmaps(Traffic):
    prefix = "bits"

    def offset(self):
        return self.one(-1, 2**32) if self.below(60) == 0 else self.below(self.one(16, 200, 900))

    def field(self):
        kind = self.one("u1", "u4", "u8", "u31", "u63", "i1", "i5", "i16", "i63", "i64")
        return [kind, self.one(self.offset(), f"#{self.below(9)}")]

    def operation(self):
        number = self.one(self.below(40) - 20, 2 ** self.below(63), -(2 ** self.below(63)))
        write = [self.one("SET", "INCRBY"), self.field(), number]
        overflow = self.maybe("OVERFLOW", self.one("WRAP", "SAT", "FAIL"))
        return [overflow, self.one(write, write, ["GET", self.field()])]

    def position(self):
        return self.below(self.one(4, 30, 300)) * self.one(1, -1)

    def writes(self):
        t = self
        operator = t.one("AND", "OR", "XOR", "NOT", "DIFF", "DIFF1", "ANDOR", "ONE")
        return [
            lambda: ["SETBIT", t.key(), t.offset(), t.below(2)],
            lambda: ["BITFIELD", t.key(), t.some(t.operation)],
            lambda: t.one(
                ["BITOP", operator, t.key(), t.some(t.key, t.one(3, 14))],
                ["SET", t.key(), t.value()],
            ),
        ]

    def reads(self):
        t = self
        unit = t.maybe(t.one("BIT", "BYTE"))
        return [
            lambda: ["GET", t.key()],
            lambda: ["GETBIT", t.key(), t.offset()],
            lambda: ["BITFIELD_RO", t.key(), t.one(t.operation(), ["GET", t.field()])],
            lambda: ["BITCOUNT", t.key(), t.one([], [t.position(), t.position(), unit])],
            lambda: ["BITPOS", t.key(), t.below(2),
                     t.one([], t.position(), [t.position(), t.position(), unit])],
        ]  # fmt: skip


class Sketches(Traffic):
    prefix = "sketch"

    def element(self):
        return "e" * self.below(12) + str(self.below(self.one(20, 10**6)))

    def writes(self):
        t = self
        return [
            *[lambda: ["PFADD", t.key(), t.some(t.element, t.one(1, 4, 40))]] * 6,
            lambda: ["PFADD", t.key()],
            lambda: ["PFMERGE", t.some(t.key, 3)],
            lambda: t.one(["DEL", t.key()], ["PFDEBUG", "ENCODING", t.key()]),
        ]

    def reads(self):
        return [lambda: ["GET", self.key()], lambda: ["PFCOUNT", self.some(self.key, 2)]]


class Places(Traffic):
    prefix = "places"

    def __init__(self, seed):
        super().__init__(seed)
        self.home = self.one((14, 38), (179, -70), (-0.1, 0.1), (-120, 84))

    def point(self):
        spread = self.one(0.01, 2, 2, 60)
        longitude, latitude = (at + self.random.uniform(-spread, spread) for at in self.home)
        return [f"{(longitude + 180) % 360 - 180:.6f}", f"{latitude:.6f}"]

    def member(self):
        return f"m{self.below(self.one(10, 200))}"

    def length(self):
        return self.one(0, 0.5, 40, 123.4, 900, 5000, 30000)

    def unit(self):
        return self.one("km", "km", "MI", "m", "ft")

    def choice(self):
        count = ["COUNT", 1 + self.below(6), self.maybe("ANY")]
        return [self.maybe(self.one("ASC", "DESC")), self.maybe(count)]

    def circle(self):
        by_point = ["GEORADIUS", self.key(), self.point()]
        start = self.one(by_point, ["GEORADIUSBYMEMBER", self.key(), self.member()])
        return [start, self.length(), self.unit(), self.choice()]

    def area(self):
        centre = self.one(["FROMMEMBER", self.member()], ["FROMLONLAT", self.point()])
        shape = self.one(["BYRADIUS", self.length()], ["BYBOX", self.length(), self.length()])
        return [centre, shape, self.unit(), self.choice()]

    def writes(self):
        t = self
        places = t.some(lambda: [t.point(), t.member()], 6)
        return [
            *[lambda: ["GEOADD", t.key(), t.maybe(t.one("NX", "XX")), t.maybe("CH"), places]] * 3,
            lambda: [t.circle(), t.one("STORE", "STOREDIST"), "found"],
            lambda: ["GEOSEARCHSTORE", "found", t.key(), t.area(), t.maybe("STOREDIST")],
        ]

    def reads(self):
        t = self
        details = [t.maybe("WITHDIST"), t.maybe("WITHHASH"), t.maybe("WITHCOORD")]
        return [
            *[lambda: ["ZRANGE", "found", 0, -1, "WITHSCORES"]] * 3,
            lambda: [t.one("GEOPOS", "GEOHASH"), t.key(), t.some(t.member)],
            lambda: ["GEODIST", t.key(), t.member(), t.member(), t.maybe(t.unit())],
            lambda: [t.circle(), details],
            lambda: ["GEOSEARCH", t.key(), t.area(), details],
        ]


class Polygons(Places):
    """Valkey's searches. No coordinates are read, since it rounds them to 17 decimal places."""

    def reads(self):
        return [
            lambda: ["ZRANGE", "found", 0, -1, "WITHSCORES"],
            lambda: ["GEOSEARCH", self.key(), self.area(), self.maybe("WITHDIST")],
        ]

    def area(self):
        corners = [self.point() for _ in range(3 + self.below(3))]
        return ["BYPOLYGON", len(corners), corners, self.choice()]


KINDS = [Streams, IdempotentStreams, Arrays, Bitmaps, Sketches, Places]


def blank_times(reply):
    """Blanks the times that a clock gave, and the idle times that XINFO names."""
    if isinstance(reply, list):
        names = [None, *reply]
        return [
            item < 0 if name in (b"idle", b"inactive") else blank_times(item)
            for name, item in zip(names, reply)
        ]
    return "time" if isinstance(reply, int) and 10**12 < reply < 10**13 else reply


def blank_idle(row):
    """Of an XPENDING row or a claimed entry, keeps only whether it is released or long idle."""
    return [*row[:2], (row[2] < 0, row[2] > A_MONTH_MS), row[3]] if len(row) == 4 else row


def as_numbers(reply):
    """Servers now and then print a double with one digit more than it needs."""
    if isinstance(reply, list):
        return [as_numbers(item) for item in reply]
    return float(reply) if isinstance(reply, bytes) and b"." in reply else reply


def comparable(command, reply):
    if not isinstance(reply, list):
        return reply
    if command[0].startswith(b"GEO") or command[0] == b"ZRANGE":
        return as_numbers(reply)
    if command[0] == b"XINFO":
        return blank_times(reply)
    if command[0] == b"XPENDING" and len(command) > 3:
        return [blank_idle(row) for row in reply]
    if command[0] == b"XREADGROUP":
        return [[key, [blank_idle(row) for row in rows]] for key, rows in reply]
    return reply
