"""The table of methods. A new method is one folder and one row here."""

from localgibbs.kernel.model import compile_model
from localgibbs.methods.ancestral.engine import Ancestral
from localgibbs.methods.backward.lookahead.engine import Lookahead
from localgibbs.methods.backward.rejection.engine import Rejection
from localgibbs.methods.backward.stateful.engine import Adaptive, BernoulliFactory
from localgibbs.methods.elimination.engine import Elimination
from localgibbs.methods.engine import Engine
from localgibbs.methods.forward.checkerboard.engine import Checkerboard
from localgibbs.methods.forward.first_fit.engine import FirstFit
from localgibbs.methods.forward.heat_bath import HeatBath
from localgibbs.methods.forward.monotone.engine import Monotone
from localgibbs.methods.forward.race.engine import Race
from localgibbs.methods.forward.random_cluster import RandomCluster
from localgibbs_client.models import Model

_ENGINES: list[type[Engine]] = [
    Lookahead,
    Adaptive,
    BernoulliFactory,
    FirstFit,
    Checkerboard,
    Rejection,
    HeatBath,
    Race,
    RandomCluster,
    Monotone,
    Ancestral,
    Elimination,
]
METHODS = {engine.name: engine for engine in _ENGINES}


def methods_for(model: Model) -> list[type[Engine]]:
    """Those that are meant for this kind of model, whatever its parameters."""
    return [engine for engine in _ENGINES if engine.applies_to(compile_model(model))]
