"""Shear thinning: the viscosity and first normal stress coefficient of Kramers chains in steady shear."""

from __future__ import annotations

import numpy as np
from _common import Floats, command_line, mean_and_error, new_figure, save
from _rheology import SHEAR, exact_dumbbell, simulate


def material_functions(stress: Floats, weissenberg: Floats) -> Floats:
    """The viscosity over η₀ and the first normal stress coefficient over η₀²/kT, along a last axis."""
    normal = stress[..., 0, 0] - stress[..., 1, 1]
    return np.stack([stress[..., 0, 1] / weissenberg, normal / weissenberg**2], axis=-1)


def main() -> None:
    args = command_line(__doc__).parse_args()
    weissenbergs = np.array([1.0, 10.0]) if args.quick else np.array([0.5, 1, 2, 5, 10, 20])
    mixture = {2: 500, 10: 20} if args.quick else {2: 5000, 10: 400}
    figure, panels = new_figure(2)

    smooth = np.geomspace(0.1, 30, 60)
    curves = material_functions(exact_dumbbell(SHEAR, smooth).stress, smooth)
    for panel, curve in zip(panels, curves.T, strict=True):
        panel.loglog(smooth, curve, "k", linewidth=1, label="2 beads, exact")

    exact = material_functions(exact_dumbbell(SHEAR, weissenbergs).stress, weissenbergs)
    print("beads     Wi   viscosity / zero-shear   exact")
    for beads, copies in mixture.items():
        runs = simulate(beads, copies, SHEAR, weissenbergs, 8 if args.quick else 24, args)
        blocks = [material_functions(run.stress, wi) for run, wi in zip(runs, weissenbergs, strict=True)]
        means, errors = mean_and_error(np.stack(blocks, axis=1))
        for wi, mean, error, known in zip(weissenbergs, means, errors, exact, strict=True):
            print(
                f"{beads:5} {wi:6.1f}   {mean[0]:12.3f} +- {error[0]:.3f}",
                f"   {known[0]:.3f}" * (beads == 2),
            )
        for panel, mean, error in zip(panels, means.T, errors.T, strict=True):
            panel.errorbar(weissenbergs, mean, error, fmt="o", markersize=4, label=f"{beads} beads")

    panels[0].set(ylabel=r"viscosity, $\eta / \eta_0$")
    panels[1].set(ylabel=r"first normal stress coefficient, $\Psi_1 kT / \eta_0^2$")
    for panel in panels:
        panel.set(xlabel=r"Weissenberg number, $\dot\gamma \, \eta_0 / kT$")
    panels[0].legend(frameon=False)
    save(figure, args.output, "shear_thinning")


if __name__ == "__main__":
    main()
