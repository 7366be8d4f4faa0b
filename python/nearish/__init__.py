"""Exact, fast sampling of probabilistic neighborhoods, and random graphs and outbreaks built on it.

>>> import nearish
>>> index = nearish.Index([[0, 0], [1, 0], [9, 9]])
>>> sorted(index.sample([0, 0], "step(2)", seed=1).tolist())
[0, 1]

The same arguments and seed give the same result here, on Dask and at the command line.
"""

from nearish._fit import fit_graph, fit_outbreak
from nearish._fit_folder import Fit, read_fit
from nearish._generators import girg_graph, hyperbolic_graph, s1_graph, spatial_graph
from nearish._graph import Graph
from nearish._index import Index
from nearish._native import __version__
from nearish._points import Points, info, read_points
from nearish._quadtree import Quadtree
from nearish._simulation import Run, Simulation, State
from nearish._spread import Outbreak, merge, spread

__all__ = [
    "Fit",
    "Graph",
    "Index",
    "Outbreak",
    "Points",
    "Quadtree",
    "Run",
    "Simulation",
    "State",
    "__version__",
    "fit_graph",
    "fit_outbreak",
    "girg_graph",
    "hyperbolic_graph",
    "info",
    "merge",
    "read_fit",
    "read_points",
    "s1_graph",
    "spatial_graph",
    "spread",
]
