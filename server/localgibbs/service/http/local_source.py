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
from localgibbs.service.http.gallery import SCENES, presets
from localgibbs.service.http.parameters import Parameters
from localgibbs.service.http.sources import Found, ObjectSource, QueriedObject, check_uid
from localgibbs.store import Version
from localgibbs_client.checks import MAX_ID, Ids, States, shown
from localgibbs_client.description import Description
from localgibbs_client.errors import InvalidInputError, ObjectNotFoundError
from localgibbs_client.graphs import Box
from localgibbs_client.models import FLAGGED_MODELS, Coloring, PerAxis
from localgibbs_client.models.spins import MAX_SPIN_STATES
from localgibbs_client.models.values import Values
from localgibbs_client.sources import Source

NAME = "local"

_MOST_OF_A_KIND = 16
_MOST_REMEMBERED = 1024
_KNOBS = {
    name: {
        each.name: each.place == "model" and each.name != "power"
        for each in model.KIND.parameters
        if not each.axes
    }
    for name, model in FLAGGED_MODELS.items()
} | {
    name: {knob: isinstance(x, int) for knob, x in scene.knobs.items()}
    for name, scene in SCENES.items()
}
"""For each model, the parameters that the page may set to one number, and whether it is whole."""
_WHOLE = {name: whole for knobs in _KNOBS.values() for name, whole in knobs.items()}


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
    own: the "graph" or else the whole "model", a mask of "pins", and each parameter that varies
    along the graph. `opening` has the settings that the page starts with, though the routes do not.
    """

    settings = ("model", *_WHOLE, "seed", "method")

    def __init__(
        self,
        engine: Engine,
        method: str,
        code: Mapping[str, str],
        opening: Mapping[str, str],
        patient: bool,
    ) -> None:
        self._opening, self._patient = opening, patient
        self._engine, self._code = engine, code
        self._run_id = uuid.uuid4().hex  # uids differ between runs, whose files may too
        kind = engine.model.KIND.name if engine.model.KIND.has_flags else ""
        names = [each.name for each in engine.model.KIND.parameters if kind]
        self._arguments = {name: _plain(getattr(engine.model, name)) for name in names}
        self._first = _Choice(kind, _numbers(self._arguments), engine.seed, method)
        self._first_real = self._first._replace(method=engine.name)
        self._objects = OrderedDict({self._first_real: self._kept(self._first_real, engine)})
        self._picked = {self._first: self._first_real}  # what `auto` or `fastest` came to
        self._lock = threading.Lock()

    def list(self, page_token: str) -> tuple[list[dict[str, str]], str]:
        engine, uid = self._engine, self._objects[self._first_real].uid
        facts = {"method": engine.name, "seed": str(engine.seed), "summary": repr(engine.model)}
        return [{"name": NAME, "uid": uid, **facts}], ""

    def find(self, name: str, uid: str, parameters: Parameters, call: ServedCall) -> Found:
        if name != NAME:
            raise ObjectNotFoundError(f"there is no object {shown(name)}, only {NAME!r}")
        choice = self._choice(parameters)
        with self._lock:
            if kept := self._objects.get(real := self._picked.get(choice, choice)):
                self._objects.move_to_end(real)
        kept = kept or self._build(choice, call)
        check_uid(name, kept.uid, uid)
        named = {"model": choice.model, "seed": choice.seed, "method": choice.method}
        settings = (named | dict(choice.numbers)).items()
        return Found(
            QueriedObject(kept, call),
            kept.uid,
            lambda: self._python(choice, kept.engine),
            {key: str(value) for key, value in settings if value != ""},
            lambda: self._page(choice, kept),
            SCENES[choice.model].look if choice.model in SCENES else {},
        )

    def _page(self, choice: _Choice, kept: _LocalObject) -> dict[str, Any]:
        # A link holds the numbers, the seed and the method. Its id stands for all the rest.
        rest = self._code.get("graph"), self._given(choice, kept.engine), self._pins(kept.engine)
        code = "" if choice.model in SCENES else repr(rest)
        offered = presets(self._engine.graph) if self._first.model else {}
        return {
            "id": kept.uid
            if kept.engine.stateful
            else hashlib.sha256(code.encode()).hexdigest()[:8],
            "opening": self._opening,
            "knobs": [*_KNOBS.get(choice.model, ())],
            "presets": offered,
            "gallery": {name: scene.title for name, scene in SCENES.items()},
        }

    def _choice(self, parameters: Parameters) -> _Choice:
        first = self._first
        kind = parameters.text("model") or first.model
        given = {
            name: parameters.integer(name) if whole else parameters.real(name)
            for name, whole in _WHOLE.items()
            if parameters.text(name) is not None
        }
        if not first.model and (kind or given) and kind not in SCENES:
            raise InvalidInputError("the model comes from a file: only seed and method can change")
        if kind != first.model and kind not in _KNOBS:
            raise InvalidInputError(f"unknown model {shown(kind)}: choose from {', '.join(_KNOBS)}")
        arguments = self._inherited(kind) | given
        for name in sorted(given.keys() - _KNOBS.get(kind, {}).keys()):
            raise InvalidInputError(f"the model {kind} has no {name}: leave it out")
        for name in sorted(_KNOBS.get(kind, {}).keys() - arguments.keys()):
            raise InvalidInputError(f"the model {kind} needs {name}")
        seed = parameters.integer("seed", 0, MAX_ID)
        method = parameters.text("method") or (first.method if kind == first.model else "auto")
        return _Choice(kind, _numbers(arguments), first.seed if seed is None else seed, method)

    def _inherited(self, kind: str) -> dict[str, Any]:
        if kind == self._first.model:
            return self._arguments
        if kind in SCENES:
            return SCENES[kind].knobs
        own = FLAGGED_MODELS[kind].KIND.parameters
        return {each.name: each.fill for each in own if each.optional and not each.axes}

    def _arguments_of(self, choice: _Choice) -> dict[str, Any]:
        arguments = self._inherited(choice.model) | dict(choice.numbers)
        if isinstance(row := arguments.get("field"), list):  # further states get none
            q = min(int(arguments["q"]), MAX_SPIN_STATES)
            arguments["field"] = row[:q] + [0.0] * (q - len(row))
        return arguments

    def _build(self, choice: _Choice, call: ServedCall) -> _LocalObject:
        model, budget = self._engine.model, call.budget
        pins: Any = self._engine.pins
        if scene := SCENES.get(choice.model):
            model, pins = scene.build(choice.seed, **dict(choice.numbers)), None
        elif choice.model:
            model = FLAGGED_MODELS[choice.model](model.graph, **self._arguments_of(choice))
        call.calls.limits.require("max_q", model.q)
        description = Description(model, choice.seed, choice.method, pins, self._patient)
        engine = build_engine(
            description, self._engine.threads, interrupt=budget.charge, max_table=budget.max_table
        )
        with self._lock:
            if len(self._picked) > _MOST_REMEMBERED:
                self._picked.clear()
            real = self._picked[choice] = choice._replace(method=engine.name)
            kept = self._objects.setdefault(real, self._kept(real, engine))
            # A stateless object can be built again, so it never pushes out one with state.
            alike = [k for k, v in self._objects.items() if v.engine.stateful == engine.stateful]
            for key in set(alike[:-_MOST_OF_A_KIND]) - {self._first_real, real}:
                del self._objects[key]
        return kept

    def _kept(self, choice: _Choice, engine: Engine) -> _LocalObject:
        uid = hashlib.sha256(f"{self._run_id} {choice}".encode()).hexdigest()[:32]
        # Built again, an object with state has other values, and a new uid tells the page so.
        return _LocalObject(engine, uuid.uuid4().hex if engine.stateful else uid)

    def _given(self, choice: _Choice, engine: Engine) -> dict[str, str]:
        """Python for all of the command's model that is more than one number."""
        if not choice.model:
            return {"model": self._code["model"]}
        code = {}
        for name, value in self._arguments_of(choice).items():
            if isinstance(value, list):
                code[name] = repr(value)
            elif isinstance(value, PerAxis):
                code[name] = f"lg.PerAxis({getattr(engine.model, name).rows.tolist()})"
            elif isinstance(value, Values | Source):
                code[name] = self._code[name]
        if isinstance(engine.model, Coloring) and (lists := engine.model.lists):
            colors = [part.tolist() for part in np.split(lists.colors, lists.offsets[1:-1])]
            labels = map(engine.graph.label_of, lists.ids.tolist())
            code["lists"] = repr(dict(zip(labels, colors, strict=True)))
        return code

    def _python(self, choice: _Choice, engine: Engine) -> str:
        if scene := SCENES.get(choice.model):
            lines = scene.python(choice.seed, dict(choice.numbers))
        elif choice.model:
            numbers = {name: repr(x) for name, x in choice.numbers if name != "field" or x}
            code = "".join(f", {k}={v}" for k, v in (numbers | self._given(choice, engine)).items())
            model = f"lg.{type(engine.model).__name__}(graph{code})"
            lines = [f"graph = {self._code['graph']}", f"model = {model}"]
        else:
            lines = [f"model = {self._code['model']}"]
        rest = f"method={engine.name!r}" + ", patient=True" * self._patient
        rest += f", pins={pins}" if (pins := self._pins(engine)) else ""
        if engine.stateful:
            lines.append("# Its colors depend on the order of all queries, so they will differ.")
        return "\n".join([*lines, f"obj = lg.RandomObject(model, seed={choice.seed}, {rest})"])

    def _pins(self, engine: Engine) -> str:
        labels = map(engine.graph.label_of, engine.pins.ids.tolist())
        listed = dict(zip(labels, engine.pins.states.tolist(), strict=True))
        if engine.pins.mask is None:
            return repr(listed) if listed else ""
        return f"lg.Overlay({self._code['pins']}, {listed})" if listed else self._code["pins"]


def _plain(value: Any) -> Any:
    """A parameter that is the same everywhere as a number or a list, and no field as None."""
    if isinstance(value, Values) and value.per_axis:
        return PerAxis(value.rows)
    if not isinstance(value, Values) or not value.uniform:
        return value
    return value.default.tolist() if value.default.any() or not value.default.ndim else None


def _numbers(arguments: Mapping[str, Any]) -> tuple[tuple[str, float], ...]:
    return tuple(sorted((k, v) for k, v in arguments.items() if isinstance(v, int | float)))
