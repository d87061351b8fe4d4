"""The epidemic models, and what their parameters mean on the arcs of a network."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Literal

import numpy as np

from ._arrays.frozen import read_only
from ._arrays.rows import fill_shares
from ._runtime.checks import number, one_of, whole
from .network import Network


@dataclass(frozen=True)
class _Model:
    states: ClassVar[tuple[str, ...]] = ("S", "I")

    transmission: float
    _: KW_ONLY
    time: Literal["continuous", "discrete"] = "continuous"
    contacts: int | None = None
    bias: float = 0.0

    def __post_init__(self) -> None:
        one_of("time", self.time, ("continuous", "discrete"))
        for name in ("transmission", "recovery"):
            value = number(name, getattr(self, name), 0)
            if self.time == "discrete" and value > 1:
                raise ValueError(
                    f"In discrete time {name} is a probability and cannot exceed 1, but it is {value:g}. "
                    "Lower it, or use time='continuous', where it is a rate."
                )
            object.__setattr__(self, name, value)
        object.__setattr__(self, "bias", number("bias", self.bias))
        if self.contacts is not None:
            object.__setattr__(self, "contacts", whole("contacts", self.contacts, 1))
            number("contacts", self.contacts, 1, 1e6)
        elif self.bias:
            raise ValueError("bias steers the choice among neighbours, so it needs contacts=, such as contacts=1.")


@dataclass(frozen=True)
class SI(_Model):
    """Susceptible → infected, for ever.

    Parameters
    ----------
    transmission : float
        A rate in continuous time, a probability in discrete time.
    time : {"continuous", "discrete"}
    contacts : int, optional
        By default an infected node is in touch with every neighbour, more so along heavy edges. With
        ``contacts=A`` it makes A contacts in a unit of time, whatever its degree.
    bias : float
        With `contacts`, the neighbour y is drawn in proportion to ``weight * degree(y)**bias``.
    """

    recovery: ClassVar[float] = 0.0


@dataclass(frozen=True)
class SIS(_Model):
    """Susceptible → infected → susceptible, with `recovery` a rate or a probability. See `SI` for the rest."""

    recovery: float


@dataclass(frozen=True)
class SIR(_Model):
    """Susceptible → infected → recovered, with `recovery` a rate or a probability. See `SI` for the rest."""

    states: ClassVar[tuple[str, ...]] = ("S", "I", "R")

    recovery: float


Model = SI | SIS | SIR


def hazard(probability: float) -> float:
    """The rate at which an event comes within one step with this probability."""
    return math.inf if probability == 1 else -math.log1p(-probability)


def contact_shares(network: Network, bias: float) -> np.ndarray:
    """For each arc, the probability that a contact of its source goes along it."""
    weights, pull = np.empty(0) if network.weights is None else network.weights, np.empty(0)
    if bias and network.n_edges:
        # A target without outgoing arcs counts as degree 1.
        log_pull = min(max(bias, -1e300), 1e300) * np.log(np.maximum(network.degrees, 1))
        if abs(bias) * math.log(network.n_nodes) < 100:
            pull = np.exp(log_pull)
        else:  # Slower, but an extreme bias cannot overflow.
            logs = _below_row_maximum(network, log_pull.take(network.indices))
            weights = np.exp(_below_row_maximum(network, logs + np.log(weights) if weights.size else logs))
    shares = np.empty(network.indices.size)
    fill_shares(network.indptr, network.indices, read_only(weights), pull, shares)
    return shares


def _below_row_maximum(network: Network, values: np.ndarray) -> np.ndarray:
    linked = network.degrees > 0
    return values - np.maximum.reduceat(values, network.indptr[:-1][linked]).repeat(network.degrees[linked])


def arc_rates(network: Network, model: Model) -> np.ndarray:
    """For each arc, the rate at which its infected source transmits along it.

    In discrete time the arc transmits within a step with probability ``1 - exp(-rate)``.
    """
    discrete = model.time == "discrete"
    if model.contacts is None:
        rate = hazard(model.transmission) if discrete else model.transmission
        return np.full(network.indices.size, rate) if network.weights is None else rate * network.weights
    per_contact = model.transmission * contact_shares(network, model.bias)
    with np.errstate(divide="ignore"):
        return model.contacts * (-np.log1p(-per_contact) if discrete else per_contact)


def check_rates(network: Network, model: Model) -> None:
    """Refuse rates whose sum overflows."""
    reach = network.total_weight if model.contacts is None else model.contacts * network.n_nodes
    if model.time == "continuous" and not model.transmission * reach + model.recovery * network.n_nodes < 1e300:
        raise ValueError("The rates on this network add up to more than 1e300. Scale the rates or the weights down.")
