"""Where each task and robot stands, and why it waits, in words for operators."""
