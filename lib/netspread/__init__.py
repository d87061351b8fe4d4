"""Exact, fast epidemics on networks."""

from .models import SI, SIR, SIS
from .network import Network

__all__ = ["SI", "SIR", "SIS", "Network"]
