"""Lane graphs: one reader for each format, and all give a `LaneGraph`."""
