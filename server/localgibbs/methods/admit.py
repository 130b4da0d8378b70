"""From a description to an engine, or to a refusal that says what would work."""

from localgibbs.budget import DEFAULT_MAX_TABLE, UNLIMITED, Budget, Interrupt, Progress
from localgibbs.kernel.model import CompiledModel, compile_model
from localgibbs.methods import auto, fastest
from localgibbs.methods.advice import CLOSE, admits, stronger_pull, weaker_model
from localgibbs.methods.backward.stateful.engine import Adaptive
from localgibbs.methods.elimination.plan import TooWideError
from localgibbs.methods.engine import Engine, PilotError, UnsuitedError
from localgibbs.methods.pins import check_pins
from localgibbs.methods.table import METHODS, methods_for
from localgibbs_client.checks import shown
from localgibbs_client.description import Description
from localgibbs_client.errors import InvalidInputError, NotAdmittedError

Refusals = dict[type[Engine], NotAdmittedError]

CHOOSERS = {"auto": auto.candidates, "fastest": fastest.candidates}

_PATIENCE = "patient=True skips the trial run, and leaves it to max_work to end a query"


def build_engine(
    description: Description,
    threads: int | None = None,
    *,
    pilot: bool = True,
    advise: bool = True,
    interrupt: Interrupt = None,
    progress: Progress = None,
    max_table: int = DEFAULT_MAX_TABLE,
) -> Engine:
    """Admit a description. The engine's own description names the method that was chosen.

    `pilot=False` is for a description that names its method and was admitted before, and
    `advise=False` for a caller that shows no refusal. The other arguments are those of a `Budget`.
    """
    budget = Budget(UNLIMITED, interrupt, max_table=max_table, progress=progress)
    automatic = description.method in CHOOSERS
    tried = (
        CHOOSERS[description.method](description, budget) if automatic else [_named(description)]
    )
    if any(layer.seed == description.seed for layer in description.layers()):
        raise InvalidInputError(
            f"this object and a layer under it both have the seed {description.seed}, so their "
            "draws would not be independent: change one of the seeds"
        )
    patient = description.patient and not automatic
    if pilot:
        check_pins(compile_model(description.model), description.pins, interrupt=interrupt)
    refusals: Refusals = {}
    for method in tried:
        resolved = Description(
            description.model, description.seed, method.name, description.pins, patient
        )
        try:
            engine = method(resolved, threads)
            if pilot or automatic:
                engine.check(budget)
                if not patient:
                    engine.pilot(budget)
            return engine
        except NotAdmittedError as refusal:
            refusals[method] = refusal.with_traceback(None)
    if not advise:
        raise refusals[method]
    explain = _refusal_of_auto if automatic else _refusal_by_name
    # A server knows by this type that its limit on tables is among the reasons given.
    given = (it for it in refusals.values() if not automatic or not isinstance(it, UnsuitedError))
    kind = TooWideError if any(isinstance(it, TooWideError) for it in given) else NotAdmittedError
    raise kind(explain(description, refusals, budget))


def _named(description: Description) -> type[Engine]:
    model, method = description.model, description.method
    if method not in METHODS:
        raise InvalidInputError(
            f"unknown method {shown(method)}: choose from {', '.join([*CHOOSERS, *METHODS])}"
        )
    if method not in (fitting := [engine.name for engine in methods_for(model)]):
        raise NotAdmittedError(
            f"method {method!r} does not apply to {model!r}: use {' or '.join(fitting)}"
        )
    if description.sources and not (METHODS[method].takes_sources or method == "elimination"):
        names = [repr(name) for name in fitting if METHODS[name].takes_sources]
        raise NotAdmittedError(
            f"method {method!r} cannot read {description.sources[0]!r} only where it is needed: "
            f"use {' or '.join(names)}, or give an array"
        )
    return METHODS[method]


def _refusal_by_name(description: Description, refusals: Refusals, budget: Budget) -> str:
    [(method, refusal)] = refusals.items()
    if isinstance(refusal, UnsuitedError):
        return str(refusal)
    model, weaker = compile_model(description.model), ""
    if model.is_heights:
        weaker = stronger_pull(description, method, budget) if method.name == "monotone" else ""
    elif model.is_spin_system and method.limited_by_strength and not description.sources:
        weaker = weaker_model(description, [method], budget)
    patience = _PATIENCE * isinstance(refusal, PilotError)
    return "; ".join(filter(None, [str(refusal), weaker, method.remedy(model, budget), patience]))


def _refusal_of_auto(description: Description, refusals: Refusals, budget: Budget) -> str:
    """What would work, and then the reasons of the methods that were in question."""
    model, fitting = compile_model(description.model), methods_for(description.model)
    unsuited = {method for method, error in refusals.items() if isinstance(error, UnsuitedError)}
    reasons = [str(refusals[method]) for method in refusals if method not in unsuited]
    if model.is_heights:
        pull = stronger_pull(description, METHODS["monotone"], budget)
        lead = f"no method takes these heights: {pull}"
    elif description.sources:
        lead = f"no method takes this model: weaken it, or name a method, and then {_PATIENCE}"
    elif model.is_coloring:
        lead = _enough_colors(model, fitting, description.method, budget)
    else:
        fitting = [m for m in fitting if m.limited_by_strength and m not in unsuited]
        untried = (method for method in fitting if method not in refusals)
        if named := next((m for m in untried if admits(m, description, budget)), None):
            lead = f"method {named.name!r} would work if you name it, but 'auto' does not take it"
        elif model.is_spin_system and (weaker := weaker_model(description, fitting, budget)):
            lead = f"no method can sample this model exactly: {weaker}"
        else:
            lead = "no method can sample this model exactly: it needs weights that differ less"
    return "\n- ".join([f"{lead}:", *dict.fromkeys(reasons or map(str, refusals.values()))])


def _enough_colors(
    model: CompiledModel, methods: list[type[Engine]], chooser: str, budget: Budget
) -> str:
    ranges = {method.name: method.color_range(model, budget) for method in methods}
    least, name = min((found.enough, name) for name, found in ranges.items() if found.enough)
    if len(model.lists):
        return f"the lists are too short: method {name!r} needs about {least} colors in each"
    by_name = Adaptive.least_q_by_name(model, budget)
    if min(least, by_name) <= model.q:
        name = name if least <= model.q else Adaptive.name
        few = f"q={model.q} is too few for the methods that {chooser!r} takes"
        return f"{few}, but try method {name!r}"
    advice = f"q >= {least} would work, by method {name!r}"
    if least > CLOSE * (1 + max(model.q, min(found.too_few for found in ranges.values()))):
        advice += ", and fewer may"
    if by_name < least:
        advice += f", and 'adaptive' takes as few as {by_name} colors if you ask for it by name"
    return f"q={model.q} is too few for this graph: {advice}"
