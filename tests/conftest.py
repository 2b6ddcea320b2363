import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command line does
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"
# Left to `make test-all`, to keep `make test` short. Most have a quicker one of their kind in it.
SLOW = {
    "test_a_cache_that_cannot_be_written_only_costs_time",
    "test_a_failed_solve_on_one_rank_ends_them_all[1]",
    "test_a_failed_solve_on_one_rank_ends_them_all[4]",
    "test_a_full_disk_is_a_clear_error_and_loses_nothing[later-cannot be written]",
    "test_a_plan_that_earns_by_wasting_energy_converges_and_says_so",
    "test_a_resumed_run_keeps_its_sites_at_any_rank_count",
    "test_a_sample_changes_only_where_hedging_starts",
    "test_a_site_whose_blocks_are_chosen_is_priced_with_its_firm_capacity",
    "test_a_stopped_run_keeps_to_the_limits_and_a_resumed_one_reuses_its_search",
    "test_a_stopped_run_resumes_and_saves_its_site_search",
    "test_any_one_wrong_value_gives_a_page_or_a_message",
    "test_both_methods_choose_whole_numbers_that_are_as_good[sites in three years]",
    "test_both_methods_find_the_stores_that_feed_each_other[0]",
    "test_both_methods_find_the_stores_that_feed_each_other[1]",
    "test_each_job_gets_further_and_the_result_is_the_same[ipopt]",
    "test_extensive_form_finds_the_reference[extreme_days]",
    "test_few_sites[1-425630.7]",
    "test_few_sites[2-425507.4]",
    "test_few_sites[3-425421.0]",
    "test_hedging_finds_the_reference_of_a_real_grid[gmlc_3]",
    "test_hedging_finds_the_reference_of_a_whole_system[demand_charge]",
    "test_hedging_gets_through_an_islands_dark_hours",
    "test_hedging_on_two_ranks_finds_the_reference[days_100]",
    "test_hedging_on_two_ranks_finds_the_reference[extreme_days]",
    "test_kills_at_random_moments_lose_nothing[0]",
    "test_no_overlap_where_energy_is_free",
    "test_reference_inputs[activsg200-stall-arguments8-629349.7]",
    "test_reference_inputs[dust-arguments4-192237.1]",
    "test_reference_inputs[ef-ph-ef-differ-congestion-54-54.2775]",
    "test_reference_inputs[ph-ph-ef-differ-congestion-54-54.2775]",
    "test_stock_hedging_runs_with_no_ipopt_executable",
    "test_the_dispatch_below_the_reference_of_extreme_days_can_be_run",
    "test_the_exact_milp_agrees_at_other_seeds",
    "test_the_first_run_says_that_it_compiles_and_narrow_vectors_give_the_same_plan",
    "test_the_properties_of_a_right_plan[176]",
    "test_the_properties_of_a_right_plan[326]",
    "test_the_properties_of_a_right_plan[377]",
    "test_the_result_is_that_of_one_process[3-3]",
    "test_the_result_is_that_of_one_process[4-7]",
    "test_the_threshold_of_risk_settles_where_the_cost_is_steep[117]",
    "test_turns_that_highs_has_hardly_searched_leave_the_plan_in_doubt",
    "test_two_ranks_agree_with_one_where_days_are_tied",
    "test_wait_and_see_and_eev[days_10-457999.7-460058.9]",
}


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    for item in items:
        if item.name in SLOW:
            item.add_marker("slow")


@pytest.fixture(scope="session")
def shared():
    """Reference studies and providers' exports, which can't be redistributed."""
    if not SHARED.is_dir():
        pytest.skip("the reference data folder is not beside the checkout")
    return SHARED
