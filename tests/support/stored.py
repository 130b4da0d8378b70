"""Short ways to use a `Store` in tests."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from localgibbs.budget import Budget
from localgibbs_client.description import Description

from .ledger import PLANE

COLORING = Description(PLANE, seed=7)
KEY = b"localgibbs:object:{plane}"


def create(store, name="plane", description=COLORING):
    return store.create(name, description)[0]


def window(stored, origin, shape, seen=None, budget=None):
    return stored.window(stored.engine.graph.box(origin, shape), budget or Budget(), seen)


def colors(stored, origin, shape, **options):
    return window(stored, origin, shape, **options)[0]


def sample(stored, vertices, seen=None, budget=None):
    return stored.sample(stored.engine.graph.ids(vertices), budget or Budget(), seen)


def exported(store, name="plane"):
    return b"".join(store.export_object(name, Budget()))


def ask_at_once(objects, ledger, rounds=25):
    """From a thread for each object, ask for small windows that overlap the others' fresh ones."""
    together = threading.Barrier(len(objects))

    def ask(number):
        random, seen = np.random.default_rng(number), None
        try:
            for step in range(rounds):
                together.wait()
                origin = (12 * step + random.integers(8), random.integers(-8, 0))
                states, seen = window(objects[number], origin, random.integers(1, 14, 2), seen)
                ledger.record_window(origin, states)
        except threading.BrokenBarrierError:
            pass  # another thread has the error to report
        except BaseException:
            together.abort()
            raise

    with ThreadPoolExecutor(len(objects)) as pool:
        list(pool.map(ask, range(len(objects))))
