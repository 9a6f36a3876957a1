"""The compiled moves of the search, and the linked routes that they change."""
