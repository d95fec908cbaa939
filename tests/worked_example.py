"""The six devices of the paper's section II-C, mended so that its two slots can be played."""

import numpy as np

CACHE = [[1, 1, 1, 1], [1, 1, 0, 1], [1, 1, 1, 0], [1, 1, 1, 0], [1, 1, 0, 0], [0, 0, 1, 1]]
_LINKS_DB = {(0, 1): 10, (0, 3): 10, (0, 4): 9, (0, 5): 10, (1, 2): 18, (1, 4): 18}
SNR_DB = np.full((6, 6), -30.0)
for (_one, _other), _snr_db in _LINKS_DB.items():
    SNR_DB[_one, _other] = SNR_DB[_other, _one] = _snr_db
ARGUMENTS = {
    "file_size_bits": 10,
    "bandwidth_hz": 1,
    "fading": "none",
    "cache": CACHE,
    "snr_db": SNR_DB,
}
