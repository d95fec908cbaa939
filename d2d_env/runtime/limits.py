"""The limits of sizes and of the physical layer. Rates and capacities are in bit/s/Hz."""

MAX_DEVICES = 512
MAX_FILES = 1024
MAX_VALUES = 2**24  # In a user's matrix.

MAX_CAPACITY = 32.0
# The cap acts on the SNR, so that the observed capacity tells the whole channel.
MAX_SNR = 2.0**MAX_CAPACITY - 1.0
# A link that exists is never weaker than -200 dB, so its capacity and time fit a float32.
MIN_SNR = 1e-20
# The observation needs a finite bound.
MAX_DELAY_S = 1e30
# A float32 action cannot name a capacity exactly.
RATE_TOLERANCE = 1e-5
SHARE_SPREAD = 0.05  # The share of the files that a device draws into its cache varies so much.
