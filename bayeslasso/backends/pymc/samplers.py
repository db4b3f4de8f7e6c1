"""The two implementations of NUTS. Each compiles a template once, and then samples it for any problem's numbers."""

import threading
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.backends.pymc.model import Template
from bayeslasso.backends.pymc.processes import Tick, Trace, run_chains
from bayeslasso.backends.pymc.switches import NAME, turn
from bayeslasso.backends.pymc.symbols import pm, pytensor
from bayeslasso.errors import InputError
from bayeslasso.lazy import import_heavy

PYTENSOR_LOCK = threading.Lock()
"""Held while PyTensor compiles or runs a function, neither of which it can do in two threads at once."""

# ArviZ's name for each statistic, and the samplers'.
_STATS = {"diverging": "diverging", "energy": "energy", "tree_depth": "depth", "step_size": "step_size"}
_PYMC_STATS = _STATS | {"reached_max_treedepth": "reached_max_treedepth"}
_NUTPIE_STATS = _STATS | {"reached_max_treedepth": "maxdepth_reached"}


class Settings(NamedTuple):
    """How to sample. ``draws`` counts those that thinning will drop."""

    draws: int
    tune: int
    chains: int
    workers: int
    target_accept: float
    show_progress: bool


class PymcNuts:
    """PyMC's own sampler. ``pm.sample`` compiles several functions at every call, so its steps are taken here."""

    def __init__(self, template: Template) -> None:
        self.template, model = template, template.model
        self._origin = {own.name: np.zeros(own.type.shape, own.dtype) for own in model.value_vars}
        self._log_density: Any = model.compile_logp(mode="NUMBA") if model.discrete_value_vars else None
        self._gradient = model.logp_dlogp_function(ravel_inputs=True, initial_point=self._origin, mode="NUMBA")
        (output,) = model.replace_rvs_by_values([model["parameters"]])
        self._parameters = model.compile_fn(output, inputs=model.value_vars, mode="NUMBA")
        self._chain(Settings(1, 0, 1, 1, 0.8, False), np.random.default_rng(0), lambda: None)  # numba waits for a call

    def sample(self, numbers: Mapping[str, Array], settings: Settings, rng: np.random.Generator) -> Trace:
        """Run the chains, each from a generator of its own."""
        with PYTENSOR_LOCK, pytensor.config.change_flags(floatX="float64"):
            for name, variable in self.template.inputs.items():
                variable.set_value(numbers[name])
            chains = [partial(self._chain, settings, own) for own in rng.spawn(settings.chains)]
            return _stack(run_chains(chains, settings.tune + settings.draws, settings.workers, settings.show_progress))

    def _chain(self, settings: Settings, rng: np.random.Generator, tick: Tick) -> Trace:
        point = {name: np.asarray(rng.uniform(-1, 1, value.shape), value.dtype) for name, value in self._origin.items()}
        nuts = pm.NUTS(
            self.template.model.continuous_value_vars,
            model=self.template.model,
            logp_dlogp_func=self._gradient,
            initial_point=point,
            target_accept=settings.target_accept,
            rng=rng,
        )
        parameters, statistics = [], []
        with np.errstate(all="ignore"):  # an overflow ends a trajectory, which is counted as a divergence
            for index in range(-settings.tune, settings.draws):
                if index == 0:
                    nuts.stop_tuning()
                for name in (own.name for own in self.template.model.discrete_value_vars):
                    count = int(self.template.inputs[name.replace(NAME, "units")].get_value())
                    turn(point, name, count, self._log_density, rng)
                point, (stats,) = nuts.step(point)
                if index >= 0:
                    parameters.append(self._parameters(point))
                    statistics.append([stats[name] for name in _PYMC_STATS.values()])
                tick()
        columns = map(np.array, zip(*statistics, strict=True))
        return {"parameters": np.array(parameters), **dict(zip(_PYMC_STATS, columns, strict=True))}


class Nutpie:
    """nutpie's sampler, whose chains are threads that need no lock."""

    def __init__(self, template: Template) -> None:
        try:
            self._nutpie = import_heavy("nutpie")
        except ImportError as error:
            raise InputError('sampler="nutpie" needs the nutpie package. Install it with pip.') from error
        self.template = template
        self._compiled = compiled = self._nutpie.compile_pymc_model(template.model, var_names=["parameters"])
        self._read = {shared.name for shared in (*compiled.logp_func.get_shared(), *compiled.expand_func.get_shared())}
        compiled.initial_point_func(0)  # numba waits for a call

    def sample(self, numbers: Mapping[str, Array], settings: Settings, rng: np.random.Generator) -> Trace:
        """Run the chains. The raw trace is read, as converting it for ArviZ can take longer than sampling."""
        raw = self._nutpie.sample(
            self._compiled.with_data(**{name: numbers[name] for name in self._read}),
            draws=settings.draws,
            tune=settings.tune,
            chains=settings.chains,
            cores=settings.workers,
            seed=int(rng.integers(2**31)),
            target_accept=settings.target_accept,
            progress_bar=settings.show_progress,
            return_raw_trace=True,
        )
        as_batch, chains = import_heavy("pyarrow").record_batch, []
        for draws, stats in zip(*raw.get_arrow_trace(), strict=True):
            draws, stats = (as_batch(batch).slice(settings.tune) for batch in (draws, stats))
            if len(draws) == settings.draws:
                chain = {ours: np.asarray(stats[theirs]) for ours, theirs in _NUTPIE_STATS.items()}
                chains.append({**chain, "parameters": np.reshape(draws["parameters"].flatten(), (len(draws), -1))})
        if len(chains) < settings.chains:
            raise KeyboardInterrupt  # nutpie catches it, and returns what it has
        return _stack(chains)


def _stack(chains: list[Trace]) -> Trace:
    return {name: np.stack([chain[name] for chain in chains]) for name in chains[0]}


SAMPLERS: dict[str, type[PymcNuts] | type[Nutpie]] = {"pymc": PymcNuts, "nutpie": Nutpie}
