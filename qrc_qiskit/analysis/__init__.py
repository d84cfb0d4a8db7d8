"""What a reservoir remembers, worked out with no task and no data."""

from .costs import FisherMetrics, best_r, fisher_metrics, gill_massar_cost, normalized, word_qfim
from .ensemble import ising_ensemble, prescreen
from .fisher import cfim, qfim
from .products import ProductResponse, product_response, product_window
from .response import fixed_point, mixed_tangent, tangents
from .singer_search import minimum_hit_reservoir, singer_product_windows
from .single_qubit import anneal, haar_scan, single_qubit_bound, single_qubit_optimum
from .washout import washout_distances, washout_length

__all__ = [
    "FisherMetrics",
    "ProductResponse",
    "anneal",
    "best_r",
    "cfim",
    "fisher_metrics",
    "fixed_point",
    "gill_massar_cost",
    "haar_scan",
    "ising_ensemble",
    "minimum_hit_reservoir",
    "mixed_tangent",
    "normalized",
    "prescreen",
    "product_response",
    "product_window",
    "qfim",
    "singer_product_windows",
    "single_qubit_bound",
    "single_qubit_optimum",
    "tangents",
    "washout_distances",
    "washout_length",
    "word_qfim",
]
