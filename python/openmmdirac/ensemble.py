"""Run independent replicas of a simulation, here or on a cluster, and average them."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from openmm import unit

__all__ = ["Ensemble", "run_replicas"]


@dataclass(frozen=True, eq=False)
class Ensemble:
    """What `run_replicas` returns. The first three have the keys and units of a replica's result.

    Attributes:
        mean: the mean over replicas.
        error: the standard error of that mean.
        values: each replica's result, stacked along a new first axis.
        seeds: each replica's seed.
    """

    mean: Any
    error: Any
    values: Any
    seeds: tuple[int, ...]


def run_replicas(
    function: Callable[[int], Any],
    replicas: int,
    executor: Executor | None = None,
    *,
    seed: int | None = None,
) -> Ensemble:
    """Call `function(seed)` for each replica, with a seed of its own, and average the results.

    Args:
        function: runs one replica, and returns a number, an array, a Quantity or a dict of them. Its
            seed suits the builders and `setRandomNumberSeed`. To run in other processes it must pickle.
        replicas: how many to run; at least 2, for a standard error.
        executor: any `concurrent.futures` executor, such as Dask's `client.get_executor()`. Without one
            the replicas run here, in turn. The choice does not change the result.
        seed: decides the replicas' seeds. More replicas with the same seed begin with the same ones. The
            default draws a fresh one.

    Raises:
        RuntimeError: if a replica raises, naming it and its seed. Replicas not yet started are cancelled.
    """
    if operator.index(replicas) < 2:
        raise ValueError(f"a standard error needs at least 2 replicas, not {replicas}")
    seeds = _distinct_seeds(replicas, seed)
    futures = [] if executor is None else [executor.submit(function, each) for each in seeds]
    results: list[Any] = []
    try:
        for wait in [future.result for future in futures] or [partial(function, each) for each in seeds]:
            results.append(wait())
    except Exception as error:
        raise RuntimeError(
            f"replica {len(results)} (seed {seeds[len(results)]}) failed: {error!r}"
        ) from error
    finally:
        for future in futures[len(results) :]:
            future.cancel()
    return Ensemble(*_average(results), seeds)


def _distinct_seeds(number: int, seed: int | None) -> tuple[int, ...]:
    """Seeds that fit OpenMM's 32-bit integers and are never 0, which asks it for a fresh one."""
    rng = np.random.default_rng(seed)
    seeds: dict[int, None] = {}
    while len(seeds) < number:
        seeds[int(rng.integers(1, 2**31))] = None
    return tuple(seeds)


def _average(results: list[Any]) -> tuple[Any, Any, Any]:
    """The mean, its standard error and the stacked results."""
    first = results[0]
    for index, result in enumerate(results):
        if result is None:
            raise ValueError(f"replica {index} returned None; it must return what is to be averaged")
        if isinstance(result, list | tuple) and any(map(unit.is_quantity, result)):
            raise ValueError(f"replica {index} returned several Quantities; return them in a dict")
        if _form(result) != _form(first):
            raise ValueError(f"replica {index} returned {_form(result)}, but replica 0 {_form(first)}")
    if isinstance(first, Mapping):
        parts = {key: _average([result[key] for result in results]) for key in first}
        mean, error, values = ({key: part[i] for key, part in parts.items()} for i in range(3))
        return mean, error, values
    if unit.is_quantity(first):
        plain = _average([result.value_in_unit(first.unit) for result in results])
        mean, error, values = (unit.Quantity(part, first.unit) for part in plain)
        return mean, error, values
    stacked = np.array(results, dtype=complex if np.iscomplexobj(first) else float)
    return stacked.mean(axis=0), stacked.std(axis=0, ddof=1) / np.sqrt(len(stacked)), stacked


def _form(result: Any) -> str:
    if isinstance(result, Mapping):
        return f"a dict with the keys {sorted(map(str, result))}"
    return "a Quantity" if unit.is_quantity(result) else f"numbers of shape {np.shape(result)}"
