"""How long a large edge list or graph takes to load, and a file past a limit to be refused.

It runs on Linux only.
"""

import gzip
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np

LOAD = """
import re, sys, time, warnings
warnings.simplefilter("ignore")
from d2d_env import Scenario
started, outcome = time.perf_counter(), "read"
try:
    Scenario(**{sys.argv[1]: sys.argv[2]}, link_unit=(sys.argv[3:] or [None])[0])
except ValueError:
    outcome = "refused"
peak_kb = int(re.findall(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[0])
print(f"{outcome} in {time.perf_counter() - started:.1f} s and {peak_kb / 1000:.0f} MB")
"""


def main() -> None:
    rng = np.random.default_rng(0)
    rows = zip(*rng.integers(200, size=(2, 640_000)), rng.uniform(-99, -40, 640_000), strict=True)
    log = "src,dst,rssi\n" + "".join(f"{one},{other},{rssi:.4f}\n" for one, other, rssi in rows)
    crowd = "src,dst,rssi\n" + "".join(f"{one % 600},{one % 7},-70\n" for one in range(1_600_000))
    files = {
        "an edge list": ("links", log.encode()),
        "a raw log": ("links", log.encode() + log.partition("\n")[2].encode() * 19),
        "an edge list of too many devices": ("links", crowd.encode()),
        "a table of 4,096 rows": ("cache", (b"1," * 2046 + b"1\n") * 4096),
        "the same as links": ("links", (b"1," * 2046 + b"1\n") * 4096),
        "too many positions": ("positions_m", b"x,y\n" + b"10,20\n" * 2_700_000),
        "a gzipped gigabyte": ("links", gzip.compress(b"1,2,3\n" * 2**24, 1) * 11),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, (argument, content) in files.items():
            (path := Path(folder, "own.csv")).write_bytes(content)
            print(f"{name}, {len(content) / 1e6:.0f} MB: ", end="", flush=True)
            load(argument, path)
        # Without the positions, which GraphML cannot hold.
        graph = nx.Graph(nx.random_geometric_graph(500, 0.15, seed=0).edges)
        writers = {
            "graph.graphml": nx.write_graphml,
            "graph.gml": nx.write_gml,
            "graph.json": lambda own, path: path.write_text(json.dumps(nx.node_link_data(own))),
            "pairs.txt": nx.write_edgelist,
            "matrix.csv": lambda own, path: nx.to_pandas_adjacency(own, dtype=int).to_csv(path),
        }
        for name, write in writers.items():
            write(graph, path := Path(folder, name))
            print(f"500 nodes and {graph.size():,} links, as {name}: ", end="", flush=True)
            load("links", path, "graph")


def load(*words: str | Path) -> None:
    """Load one file in a new process. The words are the argument, the path and any unit."""
    subprocess.run([sys.executable, "-c", LOAD, *words], check=True, stderr=subprocess.DEVNULL)


if __name__ == "__main__":
    main()
