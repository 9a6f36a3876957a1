"""The graph that traffic is planned on, made from each kind of floor."""
