"""The parts that several schedulers share: actions, power control and rate margins."""
