"""How fast a fixed channel can be served at best: exactly, and as a bound."""
