"""Playing and measuring episodes, and tuning policies, in one process or several."""
