"""The folder of a study from the command line, which keeps its work and lets it resume."""
