"""Reading and writing the files that describe a network."""
