"""A simulated fleet, the STA policy, and their comparison with the dispatcher."""
