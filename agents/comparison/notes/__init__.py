"""What a reader must know before trusting a result. ``kinds`` has every kind of note."""
