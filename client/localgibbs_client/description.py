"""Everything that defines an object."""

from collections.abc import Mapping
from typing import Any, Protocol, TypeAlias

from localgibbs_client.checks import chosen_seed, shown
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.models import Assignment, Model


class RandomGenerator(Protocol):
    """A `numpy.random.Generator`, without the time that importing it takes."""

    @property
    def bit_generator(self) -> Any: ...


Seed: TypeAlias = int | RandomGenerator | None


class Description:
    """A model, a seed, the method asked for and the pins, each checked on its own.

    Whether the method exists and admits the model is for the engine to say.
    """

    def __init__(
        self,
        model: Model,
        seed: Seed = 0,
        method: str = "auto",
        pins: Mapping[Any, int] | Assignment | None = None,
    ) -> None:
        if not isinstance(model, Model):
            raise InvalidInputError(
                f"{shown(model)} is not a model: wrap the graph in one, as in Coloring(graph, q=16)"
            )
        if not isinstance(method, str):
            raise InvalidInputError(f'method must be a name such as "auto", not {shown(method)}')
        self.model = model
        self.seed = chosen_seed(seed, "seed")
        self.method = method
        self.pins = model.assignment(pins)
