"""Tables, figures, captions and files."""
