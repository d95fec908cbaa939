"""``ppo-coded``: the agent that sends RLNC or XOR, and weighs the risk of outage."""
