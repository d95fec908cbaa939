"""A snapshot as plain text."""

import numpy as np

from d2d_env.rendering.snapshot import Snapshot

_MARKS = np.array(list(".##+ r"))


def describe(snapshot: Snapshot) -> str:
    lines = [
        f"slot {snapshot.slot}, {snapshot.elapsed_s:.4g} s, rate {snapshot.rate:.3g} bit/s/Hz "
        f"(# has, + just got, . wants{', r got unasked' if snapshot.has_requests else ''})"
    ]
    names = snapshot.names or tuple(map(str, range(len(snapshot.files))))
    width = max(3, *map(len, names))
    for device, files in enumerate(snapshot.files):
        line = f"{names[device]:>{width}} {''.join(_MARKS[files])}"
        if snapshot.power[device] > 0:
            packet, power = snapshot.packet_name(device, "^"), snapshot.power_text(device)
            line += f"  sends {packet} at {power} power"
        elif snapshot.served_by[device] >= 0:
            line += f"  served by {names[snapshot.served_by[device]]}"
        elif snapshot.lost_from[device] >= 0:
            line += f"  lost a packet from {names[snapshot.lost_from[device]]}"
        lines.append(line)
    return "\n".join(lines) + "\n"
