"""Marginals."""

import numpy as np

from localgibbs_client.results import Marginal
from localgibbs_client.v1 import service_pb2 as pb


def put_marginal(message: pb.Marginal, marginal: Marginal) -> None:
    message.probabilities.extend(marginal.probabilities.tolist())
    message.samples, message.method = marginal.samples, marginal.method
    message.epsilon, message.delta = marginal.epsilon or 0, marginal.delta
    message.tolerance = marginal.tolerance or 0
    if marginal.lower is not None and marginal.upper is not None:
        message.lower.extend(marginal.lower.tolist())
        message.upper.extend(marginal.upper.tolist())


def get_marginal(message: pb.Marginal) -> Marginal:
    return Marginal(
        np.array(message.probabilities, np.float64),
        message.samples,
        message.epsilon or None,
        message.delta,
        message.method or "sampling",  # older servers had no other way
        np.array(message.lower, np.float64) if message.lower else None,
        np.array(message.upper, np.float64) if message.upper else None,
        message.tolerance or None,
    )
