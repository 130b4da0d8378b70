from localgibbs_client.models import Coloring

class Palette:
    def __init__(self, coloring: Coloring) -> None: ...
