"""The model that `localgibbs explore` was given, and those that the page makes of it."""

import hashlib
import threading
import uuid
from collections import OrderedDict
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from localgibbs.budget import Budget
from localgibbs.methods import Engine, build_engine
from localgibbs.methods.backward.stateful.revealed import Revealed
from localgibbs.service.calls import ServedCall
from localgibbs.service.http.parameters import Parameters
from localgibbs.service.http.sources import Found, ObjectSource, QueriedObject, check_uid
from localgibbs.service.http.world import LOOK, WORLD, world, world_code
from localgibbs.store import Version
from localgibbs_client.checks import MAX_ID, Ids, States, integer, shown
from localgibbs_client.description import Description
from localgibbs_client.errors import InvalidInputError, ObjectNotFoundError
from localgibbs_client.graphs import Box
from localgibbs_client.models import FLAGGED_MODELS, Coloring, Heights
from localgibbs_client.models.values import Values

NAME = "local"

_MOST_OF_A_KIND = 16
_PARAMETERS = {name: model.KIND.parameters for name, model in FLAGGED_MODELS.items()} | {WORLD: ()}
_PLACES = {each.name: each.place for own in _PARAMETERS.values() for each in own if not each.axes}
"""The parameters that the page may set to one number."""


class _Choice(NamedTuple):
    """All that tells two local objects apart. `model` is "" for that of a file."""

    model: str
    numbers: tuple[tuple[str, float], ...]
    seed: int
    method: str


class _LocalObject:
    def __init__(self, engine: Engine, uid: str) -> None:
        self.engine, self.uid = engine, uid
        self._state = Revealed() if engine.stateful else None
        self._lock = threading.Lock() if engine.stateful else nullcontext()

    def sample(self, ids: Ids, budget: Budget, seen: Version | None) -> tuple[States, None]:
        with self._lock:
            return self.engine.sample(ids, budget, self._state), None

    def window(self, box: Box, budget: Budget, seen: Version | None) -> tuple[States, None]:
        with self._lock:
            return self.engine.window(box, budget, self._state), None


class LocalSource(ObjectSource):
    """One object named "local". A request's settings make another on the same graph and pins.

    `method` is the one that was asked for. `code` is Python for what has no short form of its
    own: the "graph" or else the whole "model", and each parameter that varies along the graph.
    With `opens_world` the page starts at the model "world", though the routes do not.
    """

    settings = ("model", *_PLACES, "seed", "method")

    def __init__(
        self, engine: Engine, method: str, code: Mapping[str, str], opens_world: bool = False
    ) -> None:
        self._opening = {"model": WORLD} if opens_world else {}
        self._engine, self._code = engine, code
        self._run_id = uuid.uuid4().hex  # uids differ between runs, whose files may too
        kind = engine.model.KIND.name if engine.model.KIND.has_flags else ""
        names = [each.name for each in engine.model.KIND.parameters if kind]
        self._arguments = {name: _plain(getattr(engine.model, name)) for name in names}
        self._first = _Choice(kind, _numbers(self._arguments), engine.seed, method)
        self._objects = OrderedDict({self._first: self._kept(self._first, engine)})
        self._lock = threading.Lock()

    def list(self, page_token: str) -> tuple[list[dict[str, str]], str]:
        engine, uid = self._engine, self._objects[self._first].uid
        facts = {"method": engine.name, "seed": str(engine.seed), "summary": repr(engine.model)}
        return [{"name": NAME, "uid": uid, **facts}], ""

    def find(self, name: str, uid: str, parameters: Parameters, call: ServedCall) -> Found:
        if name != NAME:
            raise ObjectNotFoundError(f"there is no object {shown(name)}, only {NAME!r}")
        choice = self._choice(parameters)
        with self._lock:
            if kept := self._objects.get(choice):
                self._objects.move_to_end(choice)
        kept = kept or self._build(choice, call)
        check_uid(name, kept.uid, uid)
        named = {"model": choice.model, "seed": choice.seed, "method": choice.method}
        settings = {key: str(value) for key, value in (named | dict(choice.numbers)).items()}
        return Found(
            QueriedObject(kept, call),
            kept.uid,
            lambda: self._python(choice, kept.engine),
            settings,
            self._opening,
            LOOK if choice.model == WORLD else {},
        )

    def _choice(self, parameters: Parameters) -> _Choice:
        first = self._first
        kind = parameters.text("model") or first.model
        given = {
            name: parameters.integer(name)
            if place == "model" and name != "power"
            else parameters.real(name)
            for name, place in _PLACES.items()
            if parameters.text(name) is not None
        }
        if not first.model and (kind or given):
            raise InvalidInputError("the model comes from a file: only seed and method can change")
        if kind != first.model and kind not in _PARAMETERS:
            known = ", ".join(_PARAMETERS)
            raise InvalidInputError(f"unknown model {shown(kind)}: choose from {known}")
        arguments = self._inherited(kind) | given
        if kind:
            own = _PARAMETERS[kind]
            for name in sorted(given.keys() - {each.name for each in own}):
                raise InvalidInputError(f"the model {kind} has no {name}: leave it out")
            for name in sorted({each.name for each in own if not each.optional} - arguments.keys()):
                raise InvalidInputError(f"the model {kind} needs {name}")
        seed = parameters.integer("seed")
        method = parameters.text("method") or (first.method if kind == first.model else "auto")
        return _Choice(kind, _numbers(arguments), first.seed if seed is None else seed, method)

    def _inherited(self, kind: str) -> dict[str, Any]:
        if kind == self._first.model:
            return self._arguments
        own = _PARAMETERS[kind]
        return {each.name: each.fill for each in own if each.optional and not each.axes}

    def _build(self, choice: _Choice, call: ServedCall) -> _LocalObject:
        model, budget = self._engine.model, call.budget
        if choice.model == WORLD:
            model = world(model.graph, integer(choice.seed, "seed", 0, MAX_ID))
        elif choice.model:
            arguments = self._inherited(choice.model) | dict(choice.numbers)
            model = FLAGGED_MODELS[choice.model](model.graph, **arguments)
        call.calls.limits.require("max_q", model.q)
        description = Description(model, choice.seed, choice.method, self._engine.pins)
        engine = build_engine(
            description, self._engine.threads, interrupt=budget.charge, max_table=budget.max_table
        )
        with self._lock:
            kept = self._objects.setdefault(choice, self._kept(choice, engine))
            # A stateless object can be built again, so it never pushes out one with state.
            alike = [k for k, v in self._objects.items() if v.engine.stateful == engine.stateful]
            for key in set(alike[:-_MOST_OF_A_KIND]) - {self._first, choice}:
                del self._objects[key]
        return kept

    def _kept(self, choice: _Choice, engine: Engine) -> _LocalObject:
        uid = hashlib.sha256(f"{self._run_id} {choice}".encode()).hexdigest()[:32]
        # Built again, an object with state has other values, and a new uid tells the page so.
        return _LocalObject(engine, uuid.uuid4().hex if engine.stateful else uid)

    def _python(self, choice: _Choice, engine: Engine) -> str:
        if choice.model:
            arguments = self._inherited(choice.model) | dict(choice.numbers)
            code = [
                f", {name}={self._code[name] if isinstance(value, Values) else repr(value)}"
                for name, value in arguments.items()
                if name != "lists" and (name != "field" or value)
            ]
            if isinstance(engine.model, Coloring) and (lists := engine.model.lists):
                colors = [part.tolist() for part in np.split(lists.colors, lists.offsets[1:-1])]
                rows = dict(
                    zip(map(engine.graph.label_of, lists.ids.tolist()), colors, strict=True)
                )
                code.append(f", lists={rows!r}")
            model = f"lg.{type(engine.model).__name__}(graph{''.join(code)})"
            if choice.model == WORLD and isinstance(engine.model, Heights):
                model = world_code(engine.model)
            lines = [f"graph = {self._code['graph']}", f"model = {model}"]
        else:
            lines = [f"model = {self._code['model']}"]
        labels = map(engine.graph.label_of, engine.pins.ids.tolist())
        pins = dict(zip(labels, engine.pins.states.tolist(), strict=True))
        rest = f", method={choice.method!r}" * (choice.method != "auto")
        rest += f", pins={pins!r}" * bool(pins)
        if engine.stateful:
            lines.append("# Its colors depend on the order of all queries, so they will differ.")
        return "\n".join([*lines, f"obj = lg.RandomObject(model, seed={choice.seed}{rest})"])


def _plain(value: Any) -> Any:
    """A parameter that is the same everywhere as a number or a list, and no field as None."""
    if not isinstance(value, Values) or not value.uniform:
        return value
    return value.default.tolist() if value.default.any() or not value.default.ndim else None


def _numbers(arguments: Mapping[str, Any]) -> tuple[tuple[str, float], ...]:
    return tuple(sorted((k, v) for k, v in arguments.items() if isinstance(v, int | float)))
