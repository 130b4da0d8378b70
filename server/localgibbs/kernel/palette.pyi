from localgibbs_client.models.coloring import ColorLists

class Palette:
    def __init__(self, q: int, lists: ColorLists) -> None: ...
