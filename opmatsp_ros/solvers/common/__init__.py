"""What every solver is given, and the helpers that several use."""
