import numpy as np
import pytest

from phess.core.arrays import distinct


@pytest.mark.parametrize("count", [0, 1, 2, 30, 1000])
def test_distinct_values_are_those_of_numpy(count):
    values = np.random.default_rng(count).integers(-20, 20, count)
    found = distinct(values)
    assert found.dtype == values.dtype
    assert found.tolist() == np.unique(values).tolist()
