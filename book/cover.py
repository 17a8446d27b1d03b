"""Draw the picture that opens the README and the book: ``python -m book.cover``."""

from pathlib import Path

import matplotlib.pyplot as plt

import liedp as ld
from liedp import plot

PICTURE = Path(__file__).parent / "static" / "cover.png"


def main() -> None:
    """Solve Example 2 three ways on the same nodes, and draw each beside the closed form."""
    example = ld.examples.steering(ld.Ball(1.5))
    runs = {
        "Projection is unstable": ("Galerkin", ld.Galerkin(16), 48),
        "A positive kernel blurs": ("FejerMarkov", ld.FejerMarkov(16), None),
        "The best one blurs less": ("OptimalMarkov", ld.OptimalMarkov(32), None),
    }
    plot.style()
    first, *others = plot.panels(4, figsize=(10, 2.7), width_ratios=(1.1, 1, 1, 1))
    plot.ball_slice(example.exact, label="", title="Cost to go on a slice of SO(3)", ax=first)
    first.axvline(0, color="white", linestyle="--", linewidth=1)
    for ax, (title, (name, scheme, steps)) in zip(others, runs.items(), strict=True):
        solution = ld.solve(example.problem, scheme, steps=steps)
        curves: dict[str, plot.states.OfState] = {"exact": example.exact}
        curves[f"{name}, {solution.steps} steps"] = solution.continuation
        plot.along_geodesic(ld.SO3(), curves, [0, 1, 0], ax=ax)
        ax.set(title=title, xlabel="turn about y (rad)", ylabel="")
        low, high = ax.get_ylim()
        ax.set_ylim(min(low, 1.4), max(3.5, high + 0.3 * (high - low)))
        ax.legend(loc="upper center", fontsize=8)
    plt.savefig(PICTURE)


if __name__ == "__main__":
    main()
