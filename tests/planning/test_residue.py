"""What the barrier leaves at the sites, on a lossless network.

The cheap unit gives 100 MW. The load is 50 MW and then 150, so a lossless store saves 90 $ for each
of its first 50 MWh, and nothing for any more.
"""

import pytest

import phess
from tests.planning.test_faults import pockets, study_of

STORAGE = """[[storage]]
name = "cheap"
buses = [2]
power_cost_per_mw_day = 120
energy_cost_per_mwh_day = 120
charge_efficiency = 1
discharge_efficiency = 1
[[storage]]
name = "a little dearer"
buses = [1]
power_cost_per_mw_day = 126
energy_cost_per_mwh_day = 126
charge_efficiency = 1
discharge_efficiency = 1
"""


@pytest.mark.parametrize("method", ["ph", "ef"])
def test_a_site_that_nearly_pays_is_left_out_and_its_share_goes_to_the_other(method, tmp_path):
    study = study_of(tmp_path, pockets(), [(0.5, 1.5), (0.4, 1.5)], STORAGE)
    (site,) = phess.solve(study, method=method).storage
    assert (site.technology, site.power_mw) == ("cheap", pytest.approx(50, rel=1e-3))
