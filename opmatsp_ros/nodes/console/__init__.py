"""The short-lived node behind the verbs of `opmatsp` that talk to a running allocator."""
