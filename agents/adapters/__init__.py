"""Turning a user's model into something that runs on our envs."""
