"""The daily schedules from which `phess reliability --from-schedule` starts each emergency."""

from dataclasses import replace

from phess.analysis.daily_levels import daily_levels, in_one_year
from phess.api.call import Call
from phess.data.plan import Plan
from phess.reliability.build_year import simulated_year, with_builds
from phess.reliability.schedule import Schedule
from phess.reliability.system import System


def planned_schedule(call: Call, system: System, standing: Plan) -> Schedule:
    """Of what stands in the simulated year. Call on every rank."""
    study = in_one_year(call.study, simulated_year(call.study))
    call = replace(call, study=study)
    call.check_memory()
    levels = call.on_working_ranks(
        lambda team: daily_levels(team, study, standing, call.console.say)
    )
    return Schedule.on(with_builds(system, standing, study.settings), study.days, levels)
