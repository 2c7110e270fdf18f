"""A real cluster node that needs no peers, and so is ready at once."""

import contextlib
import tempfile
from pathlib import Path

from cluster import free_port
from harness import server


@contextlib.contextmanager
def lone_node(name, *options, load=None):
    """A node that restarts as the owner of every slot. It takes writes only after two seconds."""
    with tempfile.TemporaryDirectory() as folder:
        port, nodes = free_port(), Path(folder) / "nodes.conf"
        nodes.write_text(
            f"{'a' * 40} 127.0.0.1:{port}@{port + 10_000} myself,master - 0 0 0 connected 0-16383\n"
            "vars currentEpoch 0 lastVoteEpoch 0\n"
        )
        own = ["--bind", "127.0.0.1", "--port", str(port), "--cluster-enabled", "yes"]
        own += ["--cluster-config-file", str(nodes), "--cluster-allow-reads-when-down", "yes"]
        with server(name).running(*own, *options, load=load) as client:
            yield client
