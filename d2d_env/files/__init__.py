"""Reading users' matrix files, and writing our own files safely."""
