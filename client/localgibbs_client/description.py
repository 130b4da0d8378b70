"""Everything that defines an object."""

from collections.abc import Iterator
from typing import Any, Protocol, TypeAlias

from localgibbs_client.checks import chosen_seed, shown
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.models import Model, Pins
from localgibbs_client.sources import Lazy, Source


class RandomGenerator(Protocol):
    """A `numpy.random.Generator`, without the time that importing it takes."""

    @property
    def bit_generator(self) -> Any: ...


Seed: TypeAlias = int | RandomGenerator | None


class Description:
    """A model, a seed, the method asked for and the pins, each checked on its own.

    Whether the method exists and admits the model is for the engine to say.
    """

    patient = False
    """Whether a method that is named goes without its trial runs. No value depends on it."""

    def __init__(
        self,
        model: Model,
        seed: Seed = 0,
        method: str = "auto",
        pins: Pins = None,
        patient: bool = False,
    ) -> None:
        if not isinstance(model, Model):
            raise InvalidInputError(
                f"{shown(model)} is not a model: wrap the graph in one, as in Coloring(graph, q=16)"
            )
        if not isinstance(method, str):
            raise InvalidInputError(f'method must be a name such as "auto", not {shown(method)}')
        if not isinstance(patient, bool):
            raise InvalidInputError(f"patient must be True or False, not {shown(patient)}")
        self.model, self.patient = model, patient
        self.seed = chosen_seed(seed, "seed")
        self.method = method
        self.pins = model.assignment(pins)

    @property
    def sources(self) -> list[Source]:
        """Those of the model and of the pins."""
        mask = self.pins.mask
        return [*self.model.sources.values(), *([] if mask is None else [mask.source])]

    def lazy_sources(self) -> Iterator[Lazy]:
        """At any depth, within layers too. A layer comes before those within it."""
        for leaf in (leaf for source in self.sources for leaf in source.leaves()):
            if isinstance(leaf, Lazy):
                yield leaf
                yield from () if leaf.layer is None else leaf.layer.description.lazy_sources()

    def layers(self) -> Iterator["Description"]:
        """Those of the objects that this one is made from, at any depth."""
        return (leaf.layer.description for leaf in self.lazy_sources() if leaf.layer is not None)
