"""Sweeps over a scenario argument, and the tables and figures made from them."""
