import numpy as np
import pytest
from scipy import sparse

from phess.nlp.linear import LinearProgram, branch


def exact_sums(seed, offset=0):
    """Few choices of these even weights make up both sums, and none makes an odd one."""
    random = np.random.default_rng(seed)
    weights = 2.0 * random.integers(50, 500, (2, 22))
    sums, ones = weights @ random.integers(0, 2, 22) + offset, np.ones(22)
    return LinearProgram(ones, 0 * ones, ones, sparse.csr_array(weights), sums, sums)


@pytest.mark.parametrize("seed", range(3))
def test_a_search_that_needs_a_solution_goes_on_until_it_has_one_or_there_is_none(seed):
    program, effort = exact_sums(seed), (np.ones(22, bool), 1, 0.0, None, False)
    assert branch(program, *effort) is None
    found = branch(program, *effort, needs_one=True)
    assert program.rows @ found.x.round() == pytest.approx(program.row_lower)
    assert branch(exact_sums(seed, offset=1), *effort, needs_one=True) is None
