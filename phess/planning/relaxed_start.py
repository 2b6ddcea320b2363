"""A solution of the relaxation, as a start for an AC solve."""

import numpy as np

from phess.core.arrays import Floats
from phess.model.network import energised, oriented
from phess.model.start import fitted_angles
from phess.solvers.compiled import Compiled
from phess.solvers.engine import Engine


def as_ac_point(engine: Engine, relaxed: Compiled, solution: Floats) -> Floats:
    """The same outputs, with the voltages that fit the relaxed products best."""
    compiled, network = engine.compiled, energised(engine.study.network)
    x = compiled.program.start.copy()
    for name, columns in compiled.columns.items():
        if name in relaxed.columns and columns.keys == relaxed.columns[name].keys:
            x[columns.places] = solution[relaxed.columns[name].places]
    w, w_cos, w_sin = (solution[relaxed.columns[name].places] for name in ("w", "w_cos", "w_sin"))
    across = dict(zip(relaxed.columns["w_cos"].keys, np.arctan2(w_sin, w_cos), strict=True))
    differences = [sign * across[pair] for pair, sign in map(oriented, network.branches)]
    angles = fitted_angles(network, np.reshape(differences, (-1, w.shape[1])))
    x[compiled.columns["vm"].places], x[compiled.columns["va"].places] = np.sqrt(w.clip(0)), angles
    return x
