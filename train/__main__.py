"""``python -m train``, the same as ``clnc-d2d``."""

from train.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
