"""Pictures of objects in notebooks. The client cannot draw, so `localgibbs` sets `preview`."""

from collections.abc import Callable
from typing import Any

preview: Callable[[Any], bytes] | None = None
