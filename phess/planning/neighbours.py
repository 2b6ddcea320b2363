"""Sites that lie close together see the same prices, and seldom does more than one get built."""

import numpy as np
from scipy import sparse

from phess.core.arrays import Indices
from phess.model.master import Master
from phess.solvers.engine import Engine


def spread_out(engine: Engine, master: Master, ranked: Indices) -> Indices:
    """These sites in another order: each goes after all that have fewer better ones nearby."""
    voltages = _voltages_at(engine, master)[ranked]
    better = sparse.tril(voltages @ voltages.T > 0, -1).sum(axis=1)
    return ranked[np.argsort(better, kind="stable")]


def _voltages_at(engine: Engine, master: Master) -> sparse.csr_array:
    """As [site, bus]: those in the balances that a site is in, and so within one branch."""
    compiled, within = engine.compiled, engine.compiled.within
    balances = engine.solver.sparsity.incidence[compiled.markets].astype(float)
    columns, ratings = balances[:, within.places], np.flatnonzero(master.is_rating)
    links = columns @ sparse.eye_array(len(compiled.links), format="csr")[within.link]
    sites = sparse.eye_array(len(master.site_names), format="csr")[master.site[ratings]]
    at_sites = links @ sum(master.link_matrices[1:], master.link_matrices[0])[:, ratings] @ sites
    return (at_sites.T @ balances[:, compiled.columns["vm"].places[:, 0]]).tocsr()
