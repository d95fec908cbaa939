"""The application: the command line, training runs, sweeps and their reports. Not for import."""

__all__: list[str] = []
