"""Reading users' files, and writing our own safely.

``containers`` opens a file, ``layouts`` makes a labelled ``Reading`` of it, ``matching`` brings the
readings into one order by their names, and ``matrices`` checks the result.
"""
