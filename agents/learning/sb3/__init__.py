"""Our envs and networks in the forms that Stable-Baselines3 takes."""
