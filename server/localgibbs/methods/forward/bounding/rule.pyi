class BoundingRule:
    """An update, and a bound on it where inputs are not known. For one region or tracer."""

    @property
    def vectorized(self) -> bool: ...
