"""The robots: where they are, whether they can be given work, and what each was last told."""
