"""Opening a file, whatever its container, as cells or as numbers."""
