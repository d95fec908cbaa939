"""Checks on the arguments of a scenario, before it exists."""
