"""The coil-stretch transition: Kramers chains in steady uniaxial elongation.

Longer chains unravel more sharply. The elongational viscosity rises from 3 η₀ to N times that.
"""

from __future__ import annotations

import numpy as np
from _common import Floats, command_line, mean_and_error, new_figure, save
from _rheology import ELONGATION, Steady, exact_dumbbell, simulate


def observables(state: Steady, weissenberg: Floats) -> Floats:
    """The squared stretch and the elongational viscosity over 3 η₀, along a last axis."""
    tension = state.stress[:, 0, 0] - (state.stress[:, 1, 1] + state.stress[:, 2, 2]) / 2
    return np.stack([state.stretch, tension / (3 * weissenberg)], axis=-1)


def main() -> None:
    args = command_line(__doc__).parse_args()
    weissenbergs = np.array([0.1, 10.0]) if args.quick else np.array([0.25, 0.5, 0.8, 1.2, 2, 4, 8])
    mixture = {2: 500, 6: 30} if args.quick else {2: 3000, 6: 400, 20: 32}
    figure, panels = new_figure(2)

    smooth = np.geomspace(0.15, 10, 60)
    for panel, curve in zip(panels, observables(exact_dumbbell(ELONGATION, smooth), smooth).T, strict=True):
        panel.semilogx(smooth, curve, "k", linewidth=1, label="2 beads, exact")

    exact = observables(exact_dumbbell(ELONGATION, weissenbergs), weissenbergs)
    print("beads     Wi   stretch^2   viscosity / (3 zero-shear)   exact")
    for beads, copies in mixture.items():
        runs = simulate(beads, copies, ELONGATION, weissenbergs, 10 if args.quick else 24, args)
        blocks = [observables(run, wi) for run, wi in zip(runs, weissenbergs, strict=True)]
        means, errors = mean_and_error(np.stack(blocks, axis=1))
        for wi, mean, error, known in zip(weissenbergs, means, errors, exact, strict=True):
            line = f"{beads:5} {wi:6.2f}   {mean[0]:9.3f}   {mean[1]:17.3f} +- {error[1]:.3f}"
            print(line, f"  {known[1]:.3f}" * (beads == 2))
        style = "o" if beads == 2 else "o-"
        for panel, mean, error in zip(panels, means.T, errors.T, strict=True):
            points = panel.errorbar(
                weissenbergs, mean, error, fmt=style, markersize=4, label=f"{beads} beads"
            )
        panels[1].plot([3, 10], [beads, beads], ":", color=points[0].get_color())

    panels[0].set(ylabel=r"squared stretch, $\langle X^2 \rangle / L^2$", ylim=(0, 1))
    panels[1].set(ylabel=r"elongational viscosity, $\eta_E / 3 \eta_0$", yscale="log")
    panels[1].set_title("dotted: exact limits", fontsize="medium", loc="right")
    for panel in panels:
        panel.set(xlabel=r"Weissenberg number, $\dot\varepsilon \, \eta_0 / kT$")
    panels[0].legend(frameon=False)
    save(figure, args.output, "coil_stretch")


if __name__ == "__main__":
    main()
