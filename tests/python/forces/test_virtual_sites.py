"""Virtual sites lie where OpenMM puts them, and hand their forces on as they do there."""

import numpy as np
import openmm
import pytest
from fast_support import CPU, REFERENCE, free_system, pair_force, snake
from support import forces, langevin, positions

COMMON = {
    1: lambda: openmm.TwoParticleAverageSite(0, 2, 0.4, 0.6),
    5: lambda: openmm.ThreeParticleAverageSite(4, 6, 9, 0.5, 0.3, 0.2),
    20: lambda: openmm.OutOfPlaneSite(21, 22, 25, -0.7, 0.2, 0.4),
}
RARE = {
    "none": {},
    "nested": {3: lambda: openmm.TwoParticleAverageSite(20, 40, 0.45, 0.55)},
    "local": {
        3: lambda: openmm.LocalCoordinatesSite(
            [30, 31, 35], [1, 0, 0], [-1, 1, 0], [-1, 0, 1], (0.3, 0.2, 0.5)
        )
    },
}


@pytest.mark.parametrize("device", [CPU, REFERENCE], ids=["CPU", "Reference"])
@pytest.mark.parametrize("rare", RARE)
def test_after_some_steps(rare, device):
    system = free_system(64, pair_force("exp(-r^2)", 64, 2))
    for particle, site in (COMMON | RARE[rare]).items():
        system.setParticleMass(particle, 0)
        system.setVirtualSite(particle, site())
    ours = openmm.Context(system, langevin(step=0.01), *device.arguments)
    ours.setPositions(snake(4))
    ours.computeVirtualSites()
    ours.getIntegrator().step(10)
    theirs = openmm.Context(system, openmm.VerletIntegrator(0.01), *REFERENCE.arguments)
    theirs.setPositions(positions(ours))
    theirs.computeVirtualSites()
    np.testing.assert_allclose(positions(ours), positions(theirs), rtol=0, atol=1e-14)
    np.testing.assert_allclose(forces(ours), forces(theirs), rtol=0, atol=1e-5 * abs(forces(theirs)).max())
