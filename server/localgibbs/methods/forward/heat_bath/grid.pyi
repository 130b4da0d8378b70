from localgibbs.methods.forward import evaluator
from localgibbs.methods.forward.heat_bath.layout import Layout
from localgibbs_client.models import Assignment

class Grid:
    def __init__(self, layout: Layout, pins: Assignment) -> None: ...
    attempt = evaluator.Grid.attempt
    window = evaluator.Grid.window
