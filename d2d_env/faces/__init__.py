"""What the faces share: the life of a single env, that of a batch, and options at a reset."""
