class BoundingRule:
    """A rule whose bound is a set of states at each site. For one thread at a time."""
