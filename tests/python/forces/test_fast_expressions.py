"""An expression has OpenMM's value at its jumps, its singular points and the ends of the number range."""

import itertools

import numpy as np
import openmm
import pytest
from bonded_support import assert_fast
from fast_support import REFERENCE, assert_matches_reference, free_system, pair_force, placed, snake
from support import forces, potential_energy


@pytest.fixture(params=["portable", "avx2"])
def simd(request, monkeypatch):
    monkeypatch.setenv("OPENMM_DIRAC_SIMD", request.param)


def field(energy, count=1, **parameters):
    force = openmm.CustomExternalForce(energy)
    for name, value in parameters.items():
        force.addGlobalParameter(name, value)
    for bead in range(count):
        force.addParticle(bead)
    return free_system(count, force)


def reading(context):
    return np.append(potential_energy(context), forces(context))


def assert_as_in_openmm(system, x, tolerance=1e-12):
    ours, expected = placed(system, x), reading(placed(system, x, REFERENCE))
    assert_fast(ours)
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(reading(ours), expected, rtol=tolerance, atol=0)


def values_of(energy, arguments):
    """The force along z of z*f(x, y) is -f, so one evaluation gives all the values."""
    x = np.ones((len(arguments), 3))
    x[:, :2] = np.reshape(arguments, (len(x), -1))
    context = placed(field(f"z*{energy}", len(x)), x)
    assert_fast(context)
    return -forces(context)[:, 2]


WIDE = np.geomspace(1e-320, 1e308, 400)
AROUND_ZERO = np.concatenate([np.linspace(-30, 30, 601), WIDE, -WIDE])


@pytest.mark.usefixtures("simd")
@pytest.mark.parametrize("name", ["exp", "log", "sin", "cos", "tanh"])
def test_functions_are_right_to_rounding_over_all_doubles(name):
    x = np.concatenate([AROUND_ZERO, np.linspace(-750, 712, 300), np.pi / 2 * np.arange(99)])
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(x)
    np.testing.assert_allclose(values_of(f"{name}(x)", x), expected, rtol=1e-15, atol=1e-323)


@pytest.mark.usefixtures("simd")
def test_the_arc_tangent_in_all_quadrants():
    axis = [0, 1e-300, 0.3, 0.5, 1, 1.1, 7, 1e308]
    y, x = np.reshape(np.meshgrid(*[np.append(axis, np.negative(axis[1:]))] * 2), (2, -1))
    found = values_of("atan2(x,y)", np.column_stack([y, x]))
    np.testing.assert_allclose(found, np.arctan2(y, x), rtol=1e-15, atol=1e-323)


@pytest.mark.parametrize(
    "energy",
    [
        "floor(x/L)",
        "ceil(x/L)",
        "floor((x+L)/L)",
        "floor(3*x/L/3)",
        "floor(x/0.3)+floor(7*x/0.7)",
        "step(x/L-1)+2*step(1-x/L)",
        "delta(x/L-1)",
        "step(x+0.1-L-0.1)",
        "step(L*x-L*L)+2*step(L*L-L*x)",
        "select(x/L-1,2,3)",
    ],
)
def test_a_jump_is_on_openmms_side(energy):
    both = [placed(field(energy, L=1), [(0, 0, 0)], *device) for device in ([], [REFERENCE])]
    for period in np.arange(1, 100) / 10:
        for context in both:
            context.setParameter("L", period)
            context.setPositions([(period, 0, 0)])
        assert potential_energy(both[0]) == potential_energy(both[1]), period


@pytest.mark.usefixtures("simd")
@pytest.mark.parametrize(
    ("energy", "x"),
    [
        ("3*sqrt((x-2)^2)", 2),
        ("(x*x)^0.5", 0),
        ("sqrt(x)^2", -1),
        ("max(-4,-1/sqrt(x^2+y^2))", 0),
        ("min(4,(x^2+y^2)^-1.5)", 0),
        ("max(sqrt(1-x^2),0.5)", 3),
        ("min(-log(1-x^2),7)", 3),
        ("min(1/sqrt(1+exp(x)),-1)", 800),
        ("-log(exp(-x)+exp(-3*x))", 715),
        ("-log((exp(-x)+exp(-3*x))/2)", 715),
        ("exp(-x)", 800),
        ("x^(1/0)*step(x-2)*0+x", 0.5),
    ],
)
def test_singular_points(energy, x):
    assert_as_in_openmm(field(energy), [(x, 0, 0)], 1e-9)


FORMS = (
    "A+A A-A A*A A/A A+A A-A A*A A/A -A A^2 A^3 A^-1 A^-2 A^0.5 A^1.5 A^-0.5 A^A sqrt(A) exp(A) log(A) "
    "sin(A) cos(A) tan(A) asin(A) acos(A) atan(A) atan2(A,A) sinh(A) cosh(A) tanh(A) erf(A) erfc(A) abs(A) "
    "min(A,A) max(A,A) step(A) delta(A) floor(A) ceil(A) select(A,A,A)"
)


def reckless_expression(rng, depth):
    """It keeps to no function's domain. No part is constant, since OpenMM never ends on a constant NaN."""
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(list("xyxyxgah"))
    form, arguments = rng.choice(FORMS.split()), []
    while len(arguments) < form.count("A"):
        if (argument := reckless_expression(rng, depth - 1)) not in arguments:
            arguments.append(argument)
    return "".join(f"({arguments.pop()})" if letter == "A" else letter for letter in form)


def test_random_expressions_at_zeros_poles_and_ties():
    """Wherever Reference gives a value and both its slopes, we give the same."""
    points = np.array(list(itertools.product([0, 1, -1, 2, 0.5], [0, 1, -1, 2, 0.5], [0, 1, 2])))
    x, checked = np.column_stack([points[:, :2], np.ones(len(points))]), 0
    for seed in range(150):
        energy = reckless_expression(np.random.default_rng(seed), 3)
        system = field(f"z*({energy})", len(x), g=1, h=2)
        force = system.getForce(0)
        force.addPerParticleParameter("a")
        for bead, a in enumerate(points[:, 2]):
            force.setParticleParameters(bead, bead, [a])
        ours, expected = placed(system, x), forces(placed(system, x, REFERENCE))
        assert_fast(ours)
        is_finite = (abs(expected) < 1e12).all(axis=1)
        np.testing.assert_allclose(forces(ours)[is_finite], expected[is_finite], 1e-9, 1e-9, err_msg=energy)
        checked += is_finite.sum()
    assert checked > 5000


@pytest.mark.parametrize("nu", [1, np.nan])
def test_an_exponent_that_is_not_finite(nu):
    force = openmm.CustomBondForce("r^(1/(1-nu))*r^(-1/(1-nu))")
    force.addPerBondParameter("nu")
    assert potential_energy(placed(free_system(2, force), np.eye(3)[:2])) == 0
    force = openmm.CustomBondForce("r^(1/(1-nu))")
    force.addPerBondParameter("nu")
    force.addBond(0, 1, [nu])
    np.testing.assert_equal(potential_energy(placed(free_system(2, force), np.eye(3)[:2] / 2)), 0 * nu)


@pytest.mark.usefixtures("simd")
@pytest.mark.parametrize(
    ("energy", "r"),
    [
        ("1/(1+(r/900)^12)", 1650),
        ("(150/r)^12", 1600),
        ("(r/0.007)^12", 2e-4),
        ("-log(exp(-86.5*r)+exp(-88*r))", 1),
        ("exp(-95*r)*exp(80*r)", 1),
        ("sqrt(exp(-100*r))*1e20", 1),
        ("1e20/sqrt(1+exp(100*r))", 1),
        ("step(-exp(-200*r))+r", 1),
        ("r*floor(r/0.7)", 0.7 * (1 - 1e-9)),
        ("r*ceil(r/0.7)", 0.7 * (1 + 1e-9)),
    ],
)
def test_pairs_that_floats_cannot_hold(energy, r):
    assert_as_in_openmm(free_system(2, pair_force(energy, 2)), [(0, 0, 0), (r, 0, 0)], 1e-5)


@pytest.mark.usefixtures("simd")
@pytest.mark.parametrize("scale", 10.0 ** np.arange(-4, 5))
def test_all_scales_of_length(scale):
    rng = np.random.default_rng(1)
    for energy in [
        "s^-12-s^-6",
        "1/(1+s^12)",
        "exp(-s)/s",
        "exp(-9*s^2)",
        "log(1+s^8)",
        "s^2.5*tanh(3-s)",
        "sin(s)",
    ]:
        text, x = f"{energy}; s=r/{scale}", [(0, 0, 0), scale * rng.uniform(0.8, 1.3, 3)]
        assert_as_in_openmm(free_system(2, pair_force(text, 2)), x, 3e-5)
        bond = openmm.CustomBondForce(text)
        bond.addBond(0, 1)
        assert_as_in_openmm(free_system(2, bond), x)


def test_a_bonded_term_keeps_its_precision_beside_a_huge_one():
    bonds = openmm.CustomBondForce("r^-12")
    bonds.addBond(0, 1)
    bonds.addBond(2, 3)
    context = placed(free_system(4, bonds), [(0, 0, 0), (2, 0, 0), (0, 5, 0), (1e-9, 5, 0)])
    assert forces(context)[1, 0] == pytest.approx(12 / 2**13, rel=1e-15)


@pytest.mark.parametrize(
    "energy",
    [
        "-x^2",
        "2^-x^2",
        "x^y^2",
        "x--y*-z",
        "x/y/z-x-y",
        "1.e1*x+.5E-1*y+2e+0",
        " x * ( y\t+z ) ;; ",
        "a; a=b*x; b=a+y; a=z",
        "x; unused=nobody",
        "r; r = x ; x=2*x",
        "-x*y+sec(x)*csc(y)/cot(z)+recip(cube(x))",
    ],
)
def test_the_grammar_is_openmms(energy):
    assert_as_in_openmm(field(energy), [(0.7, 1.2, 1.9)])


@pytest.mark.parametrize(
    "energy",
    [
        "",
        "+x",
        "x y",
        "2x",
        "sin (x)",
        "sin(x,y)",
        "x)",
        "x,y",
        "1.2.3",
        "x; y",
        "x; =y",
        "x; a=nothing(y)",
        "distance(x,y)",
    ],
)
def test_what_openmm_refuses_is_refused(energy):
    with pytest.raises(openmm.OpenMMException, match="Parse error"):
        placed(field(energy), [(0, 0, 0)])


def test_a_sum_of_thousands_of_terms():
    """Quadratic work would take a minute here."""
    centres = np.linspace(-1, 1, 4000)
    context = placed(field("+".join(f"exp(-(x-({c!r}))^2)" for c in centres.tolist())), [(0.3, 0, 0)])
    assert_fast(context)
    wells = np.exp(-((0.3 - centres) ** 2))
    np.testing.assert_allclose(reading(context)[:2], [wells.sum(), 2 * (0.3 - centres) @ wells], rtol=1e-12)


def test_a_definition_is_compiled_once_however_often_it_is_used():
    """Written out, this has 2^60 terms."""
    text = "a60;" + "".join(f"a{k + 1}=sin(a{k})+a{k}/9;" for k in reversed(range(60))) + "a0=x"
    value, slope = 0.3, 1
    for _ in range(60):
        value, slope = np.sin(value) + value / 9, slope * (np.cos(value) + 1 / 9)
    np.testing.assert_allclose(reading(placed(field(text), [(0.3, 0, 0)]))[:2], [value, -slope], rtol=1e-10)


def test_a_long_product():
    shifts = np.arange(1, 300)
    context = placed(field("*".join(f"(1+x/{k})" for k in shifts)), [(0.3, 0, 0)])
    assert_fast(context)
    product = np.prod(1 + 0.3 / shifts)
    np.testing.assert_allclose(
        reading(context)[:2], [product, -product * sum(1 / (shifts + 0.3))], rtol=1e-12
    )


def test_what_is_nested_too_deep_is_left_to_openmm():
    context = placed(field("(" * 500 + "2*x" + ")" * 500), [(0.3, 0, 0)])
    assert "nested more than 400 deep" in context.getIntegrator().describeForces()[0]
    assert potential_energy(context) == 0.6


def test_what_is_too_large_is_left_to_openmm():
    context = placed(field("2*x" + (";unused=" + "+".join("y" * 20)) * 5200), [(0.3, 0, 0)])
    assert "more than 200000 numbers, names and operations" in context.getIntegrator().describeForces()[0]
    assert potential_energy(context) == 0.6


@pytest.mark.parametrize(
    "energy",
    [
        "1/(1+r)",
        "1/(1+exp(4*(r-1)))",
        "tanh(3*(1-r))",
        "r^-12+exp(-r)/r",
        "abs(sqrt(r^2+1))",
        "log(1+r)/(2+r^3)^2",
    ],
)
def test_shared_divisions_give_the_same_forces_with_the_energy_and_without(energy):
    x = snake(4, 0.7) + np.random.default_rng(1).uniform(-0.1, 0.1, (64, 3))
    context = assert_matches_reference(free_system(64, pair_force(energy, 64, 2)), x)
    alone, beside = (context.getState(forces=True, energy=wanted).getForces() for wanted in (False, True))
    assert alone == beside
