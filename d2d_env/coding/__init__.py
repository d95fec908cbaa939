"""What devices know, and what packets teach them."""
