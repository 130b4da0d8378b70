from localgibbs.methods.forward.bounding.rule import BoundingRule

class RaceRule(BoundingRule):
    """The race among the states of one site."""
