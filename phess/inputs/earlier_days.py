"""The days of a checkpoint that was made while the peak day still stood for its neighbours."""

from dataclasses import replace

from phess.data.study import Study
from phess.inputs.build_years import on_days
from phess.inputs.findings import Findings
from phess.inputs.load import CHOSEN_DAYS, read_network
from phess.inputs.scenarios.selection import days_in, select_days
from phess.inputs.study_file import StudyFile
from phess.results.identity import StudyRecord

_NOTICE = (
    "The checkpoint was made with an earlier choice of days, and this run keeps it. There the day "
    "of highest net load stands for its neighbours too, which can overstate the saving. Leave out "
    "--resume to plan with today's choice."
)


def with_checkpointed_days(study: Study, stored: StudyRecord) -> Study:
    """Hedging's multipliers hold only for the days and weights that they were found with."""
    history, settings = study.history_days, study.settings
    is_earlier = CHOSEN_DAYS in study.input_hashes and CHOSEN_DAYS not in stored["input_hashes"]
    if history is None or not is_earlier:
        return study
    overridden = frozenset(tuple(key.split(".")) for key in study.overridden)
    file = StudyFile(study.source, settings, overridden)
    _, uses = read_network(file, study.folder, study.given_case, Findings())
    seasons = days_in(history, settings.scenarios.seasons)
    days = select_days(history, seasons, settings.scenarios, uses, peak_as_medoid=True).scenarios
    return replace(
        on_days(study, days),
        input_hashes={key: sha for key, sha in study.input_hashes.items() if key != CHOSEN_DAYS},
        notices=(*study.notices, _NOTICE),
    )
