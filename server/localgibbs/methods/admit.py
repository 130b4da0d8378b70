"""From a description to an engine, or to a refusal that says what would work."""

from localgibbs.budget import DEFAULT_MAX_TABLE, Interrupt
from localgibbs.methods.auto import candidates
from localgibbs.methods.backward.stateful.engine import Adaptive
from localgibbs.methods.engine import Engine
from localgibbs.methods.pins import check_pins
from localgibbs.methods.table import METHODS
from localgibbs_client.checks import shown
from localgibbs_client.description import Description
from localgibbs_client.errors import InvalidInputError, NotAdmittedError
from localgibbs_client.models import Coloring


def build_engine(
    description: Description,
    threads: int | None = None,
    *,
    pilot: bool = True,
    interrupt: Interrupt = None,
    max_table: int = DEFAULT_MAX_TABLE,
) -> Engine:
    """Admit a description. The engine's own description names the method that "auto" chose.

    `pilot=False` is for a description that names its method and was admitted before. `interrupt`
    is called now and then during the checks, and may raise to end them.
    """
    automatic = description.method == "auto"
    tried = candidates(description, interrupt) if automatic else [_named(description)]
    if pilot:
        check_pins(description, interrupt=interrupt)
    refusals: dict[type[Engine], str] = {}
    for method in tried:
        resolved = Description(description.model, description.seed, method.name, description.pins)
        try:
            engine = method(resolved, threads)
            engine.max_table = max_table
            if pilot or automatic:
                engine.pilot(interrupt)
            return engine
        except NotAdmittedError as refusal:
            refusals[method] = str(refusal)
    reasons = [
        "; ".join(filter(None, [reason, method.remedy(description, interrupt)]))
        for method, reason in refusals.items()
    ]
    if automatic:
        raise NotAdmittedError("\n- ".join([_summary(description, interrupt), *reasons]))
    raise NotAdmittedError(reasons[0])


def choose_method(description: Description) -> str:
    """The method that a description means. For "auto" that may take its pilots."""
    if description.method == "auto":
        return build_engine(description).name
    return _named(description).name


def _named(description: Description) -> type[Engine]:
    model, method = description.model, description.method
    if method not in METHODS:
        raise InvalidInputError(
            f"unknown method {shown(method)}: choose from auto, {', '.join(METHODS)}"
        )
    if not METHODS[method].applies_to(model):
        fitting = [name for name, engine in METHODS.items() if engine.applies_to(model)]
        raise NotAdmittedError(
            f"method {method!r} does not apply to {model!r}: use {' or '.join(fitting)}"
        )
    return METHODS[method]


def _summary(description: Description, interrupt: Interrupt) -> str:
    model = description.model
    if not isinstance(model, Coloring):
        return "no method can sample this model exactly:"
    fitting = (engine for engine in METHODS.values() if engine.applies_to(model))
    counts = {engine.name: engine.least_q_on(model.graph, interrupt) for engine in fitting}
    least, name = min((count, name) for name, count in counts.items() if count)
    if len(model.lists):
        return f"the lists are too short: method {name!r} needs about {least} colors in each:"
    by_name = Adaptive.least_q_by_name(model.graph, interrupt)
    if min(least, by_name) <= model.q:
        name = name if least <= model.q else Adaptive.name
        return f"q={model.q} is too few for the methods that 'auto' takes, but try method {name!r}:"
    advice = f"q >= {least} would work, by method {name!r}"
    if by_name < least:
        advice += f", and 'adaptive' takes as few as {by_name} colors if you ask for it by name"
    return f"q={model.q} is too few for this graph: {advice}:"
