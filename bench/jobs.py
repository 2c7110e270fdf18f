"""The jobs that are measured, ours and the peers'."""

from dataclasses import dataclass
from pathlib import Path

from measure import Job, load_and_save, program

PEERS = {"Redis 8.8": "redis-8.8.0", "Valkey 9.1": "valkey-9.1.0"}


@dataclass(frozen=True)
class Bench:
    build: Path
    servers: Path
    scratch: Path

    def server_program(self, release: str, suffix: str) -> Path:
        return self.servers / release / "bin" / f"{release.split('-')[0]}-{suffix}"

    def check_rdb(self, dump: Path) -> dict[str, Job]:
        return {
            f"{name} check-rdb": program(self.server_program(release, "check-rdb"), dump)
            for name, release in PEERS.items()
        }

    def servers_load_and_save(self, source: Path) -> dict[str, Job]:
        return {
            f"{name} load and SAVE": load_and_save(
                self.server_program(release, "server"), source, self.scratch
            )
            for name, release in PEERS.items()
        }

    def floor(self, dump: Path) -> Job:
        return program(self.build / "bench/read-floor", dump)

    def inspect(self, subcommand: str, source: Path, *options: str) -> Job:
        return program(self.build / "bin/rdb-inspect", subcommand, source, *options)

    def key_rule(self, dump: Path) -> Job:
        return program(self.build / "samples/key-rule", dump)

    def report(self, dump: Path) -> Job:
        page = self.scratch / "report.html"
        return program(self.build / "bin/rdb-inspect", "report", dump, "-o", page, output=page)

    def convert(self, dump: Path, target: str = "valkey-9.1") -> Job:
        out = self.scratch / "out.rdb"
        command = self.build / "bin/rdb-convert"
        return program(command, dump, "--target", target, "-o", out, output=out)

    def engine(self, dump: Path) -> Job:
        out = self.scratch / "out.rdb"
        return program(self.build / "bench/engine-load-save", dump, out, output=out)

    def rewrite(self, log: Path, *options: str) -> Job:
        out = self.scratch / "out.aof"
        return program(self.build / "bin/aof-rewrite", log, "-o", out, *options, output=out)
