"""The style of all figures, and the few marks that they share."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .network import Network, as_network

__all__ = ["STYLE", "band", "outbreak", "shades", "slope", "subplots"]

STYLE = Path(__file__).with_name("netspread.mplstyle")


def subplots(rows: int = 1, columns: int = 1, **options: Any) -> tuple[Figure, Any]:
    """`matplotlib.pyplot.subplots` in our style, with panels of a standard size."""
    with plt.style.context(STYLE):
        size = (6.0, 4.0) if columns == 1 else (min(4.8 * columns, 12.6), 3.8)
        return plt.subplots(rows, columns, **{"figsize": (size[0], size[1] * rows), **options})


def shades(count: int) -> list:
    """Colours for an ordered family of curves, from dark to light."""
    return list(plt.get_cmap("viridis")(np.linspace(0, 0.85, count)))


def band(ax: Axes, x: Any, y: Any, error: Any, **style: Any) -> None:
    """A curve in a shaded band of ± `error`. `style` goes to ``ax.plot``."""
    x, y, error = np.asarray(x), np.asarray(y), np.asarray(error)
    (line,) = ax.plot(x, y, **style)
    ax.fill_between(x, y - error, y + error, color=line.get_color(), alpha=0.25, linewidth=0)


def slope(ax: Axes, exponent: float, through: tuple[float, float], span: tuple[float, float], **style: Any) -> None:
    """A power law through the point `through`, over the x range `span`: a guide on log-log axes."""
    x = np.array(span, float)
    ax.plot(x, through[1] * (x / through[0]) ** exponent, **{"color": "black", "linestyle": "--", **style})


def outbreak(network: Network, result: Any, *, ax: Axes | None = None, limit: int = 400) -> Axes:
    """Draw the first run of `result` on the network: nodes by infection time, and who infected whom.

    `result` must have recorded "infection_times" and "infectors". Of a large network, only the `limit`
    nodes that were infected first are drawn.
    """
    import networkx as nx

    network = as_network(network)
    shown = np.argsort(result.infection_times[0], kind="stable")[:limit]
    times, infectors = result.infection_times[0, shown], result.infectors[0, shown]
    graph = nx.from_scipy_sparse_array(network.to_scipy()[shown][:, shown])
    graph.remove_nodes_from([node for node in list(nx.isolates(graph)) if times[node] == np.inf])
    place = nx.spring_layout(graph, weight=None, seed=0)
    position = {node: drawn for drawn, node in enumerate(shown)}
    tree = [(position[source], target) for target, source in enumerate(infectors) if source in position]

    ax = ax or subplots(figsize=(7.5, 6))[1]
    nx.draw_networkx_edges(graph, place, ax=ax, edge_color="0.88", width=0.5)
    nx.draw_networkx_edges(graph, place, tree, ax=ax, edge_color="0.25", width=1.0)
    nodes = np.array(graph)
    (x, y), reached = np.array([place[node] for node in nodes]).T, np.isfinite(times[nodes])
    ax.scatter(x[~reached], y[~reached], s=18, c="white", edgecolors="0.5", zorder=2, label="not infected")
    dots = ax.scatter(
        x[reached], y[reached], s=32, c=times[nodes[reached]], edgecolors="white", linewidths=0.4, zorder=3
    )
    ax.scatter(x[0], y[0], s=220, c="#D55E00", marker="*", zorder=4, label=f"first case: {network.labels[shown[0]]}")
    ax.plot([], [], color="0.25", label="transmission")
    ax.figure.colorbar(dots, ax=ax, label="time of infection", shrink=0.7)
    for text in ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3).get_texts():
        text.set_parse_math(False)  # A label such as $x$ is text.
    ax.set_axis_off()
    return ax
