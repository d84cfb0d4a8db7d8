"""GF(2) algebra of Clifford routes: orbits, Singer cycles and hit words."""

from .hit_words import admissible_words, composite_word, hit_word, undamped_orbit
from .polynomials import format_polynomial
from .route import Route
from .singer import orbits, singer_array, singer_classes

__all__ = [
    "Route",
    "admissible_words",
    "composite_word",
    "format_polynomial",
    "hit_word",
    "orbits",
    "singer_array",
    "singer_classes",
    "undamped_orbit",
]
