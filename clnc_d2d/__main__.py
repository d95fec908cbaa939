"""``python -m clnc_d2d``, the same as ``clnc-d2d``."""

from clnc_d2d import _main

if __name__ == "__main__":
    raise SystemExit(_main())
