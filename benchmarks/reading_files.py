"""How long a large edge list takes to load, and a file past a limit to be refused. Linux only."""

import gzip
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

LOAD = """
import re, sys, time, warnings
warnings.simplefilter("ignore")
from d2d_env import Scenario
started, outcome = time.perf_counter(), "read"
try:
    Scenario(**{sys.argv[1]: sys.argv[2]})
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
            subprocess.run(
                [sys.executable, "-c", LOAD, argument, path], check=True, stderr=subprocess.DEVNULL
            )


if __name__ == "__main__":
    main()
