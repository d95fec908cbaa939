"""``python -m clnc_d2d``, the same as ``clnc-d2d``."""

from clnc_d2d.renaming import call

if __name__ == "__main__":
    raise SystemExit(call("train.cli", "main"))
