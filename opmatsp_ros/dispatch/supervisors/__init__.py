"""Rules that watch the fleet at every step, beside the policy. Each is a `Supervisor`."""
