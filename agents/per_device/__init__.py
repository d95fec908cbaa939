"""Policies in which each device decides from local knowledge."""
