"""Where and when the robots of a plan charge."""
