"""Fig. 3: the cost of every admissible hit word of the K = 9 and K = 15 routes."""

from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from ..algebra import admissible_words
from ..analysis import best_r, gill_massar_cost, qfim
from ..reservoirs.clifford import CliffordReservoir
from ..reservoirs.presets import clifford_preset
from ..support.plotting import GREEN, ORANGE, new_figure
from .common import STYLES, Claim, Data, PaperOptions, compare, equal
from .steps import StepReader, bare

_WORD_COUNTS = {"k9": 32, "k15": 22}


def compute(options: PaperOptions) -> Data:
    """Each word with its best r and cost, cheapest first."""
    data = {}
    for name in _WORD_COUNTS:
        route = clifford_preset(name).route
        entries: list[Data] = []
        for word, (write, damp) in admissible_words(route).items():
            r, _ = best_r(word)
            reservoir = CliffordReservoir(route, write=write, damp=damp, r=r)
            cost = gill_massar_cost(qfim(bare(reservoir), len(word)))
            found = StepReader(reservoir).word()
            entries.append({"word": found, "write": write, "damp": damp, "r": r, "cost": cost})
        data[name] = sorted(entries, key=lambda entry: entry["cost"])
    return data


def claims(data: Data) -> list[Claim]:
    """The counts, and that the benchmark's reservoirs have the best words."""
    found = []
    for name, count in _WORD_COUNTS.items():
        best = data[name][0]
        note = f"Cost {best['cost']:.5f} at r = {best['r']:.5f}."
        words = {entry["word"] for entry in data[name] if "?" not in entry["word"]}
        own_word = clifford_preset(name).hit_word
        found += [
            equal(f"Admissible words of {name}", count, len(words)),
            equal(f"The best is the word of Fig. 4's {name}", own_word, best["word"], note),
        ]
    every_word = [entry["word"] for name in _WORD_COUNTS for entry in data[name]]
    longest = max(len(run) for word in every_word for run in word.split("1"))
    return [*found, compare("Longest undamped run, against 2N", longest, "<", 6)]


def plot(data: Data) -> Figure:
    """Cost by rank, coloured by hit count, with the best word inset."""
    figure, axes = new_figure(1, 2)
    for name, ax in zip(_WORD_COUNTS, axes, strict=True):
        costs = [e["cost"] for e in data[name]]
        hits = [e["word"].count("1") for e in data[name]]
        dots = ax.scatter(range(1, len(costs) + 1), costs, c=hits, cmap="viridis", s=22)
        ax.plot(1, costs[0], "o", mfc="none", mec="black", ms=11)
        ax.set(
            title=STYLES[name]["label"],
            xlabel="words, by cost",
            ylabel="Gill–Massar cost at the best r",
        )
        ax.legend(
            *dots.legend_elements(), title="hits", loc="lower right", fontsize=8, frameon=False
        )
        inset = ax.inset_axes((0.05, 0.84, 0.5, 0.06), xticks=[], yticks=[])
        word = [[int(mark == "1") for mark in data[name][0]["word"]]]
        inset.pcolormesh(word, cmap=ListedColormap([GREEN, ORANGE]), edgecolors="white")
        inset.set_title("best word", fontsize=8, pad=2)
    return figure
