"""A batch of episodes, and the rules of a slot."""
