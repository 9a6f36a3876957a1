"""Who may drive where, and when: roadmaps, timed paths, and the one checker."""
