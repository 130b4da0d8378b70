PATHS: tuple[str, ...]
"""The vector paths that this CPU can run, the widest last."""

def current_path() -> str: ...
def use_path(name: str) -> None:
    """Switch every kernel of this process to a path. The default is the widest."""
