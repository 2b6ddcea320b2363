"""`load_study`, from a file or from Python's own values."""

import json
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phess.api.plain_values import plain_value, with_index_columns
from phess.core.errors import InputError
from phess.data.study import Study
from phess.inputs.load import locate_study, study_of
from phess.inputs.networks.matpower import pandapower_case_file
from phess.inputs.study_file import checked_keys, read_keys
from phess.present.tables.csv_file import write_csv

if TYPE_CHECKING:
    from pandas import DataFrame

_FRAME = "the scenarios DataFrame"
_NET = "the pandapower network"


def load_study(
    path: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    overrides: Sequence[str] | Mapping[str, Any] | None = (),
    *,
    scenarios: "DataFrame | None" = None,
    network: Any = None,
) -> Study:
    """Read and validate a study: a file, a dictionary of its sections, or by default the paper's.

    `overrides` is like `{"storage.max_sites": 3}`, or a list of what `--set` takes. `scenarios`
    has the columns of a scenario table. A pandapower `network` takes the place of network.case,
    and may also be given as that key's value. Bad input raises InputError.
    """
    if _is_net(path):
        path, network = {}, path
    if isinstance(overrides, Mapping):
        overrides, network = _without_net(overrides, network)
    if isinstance(path, Mapping):
        path, network = _without_net(path, network)
        source, folder, keys = "the study dictionary", Path.cwd(), plain_value(path)
    elif path is not None and not isinstance(path, str | os.PathLike):
        raise InputError(
            f"The study is a {type(path).__name__}.\nGive the path of a study file, or a "
            "dictionary of its sections."
        )
    else:
        location, source = locate_study(path)
        folder, keys = location.parent, read_keys(location, source)
    changes = [overrides] if isinstance(overrides, str) else list(_as_text(overrides or ()))
    case = None
    if network is not None:
        if not _is_net(network):
            raise InputError(
                f"network is a {type(network).__name__}.\nGive a pandapower network, or name a "
                'file with the override {"network.case": path}.'
            )
        case = pandapower_case_file(network, _NET)
        changes += _as_text({"network.case": _NET})
    if scenarios is None:
        return study_of(checked_keys(keys, source, changes), folder, case)

    # As a file, so that it gets every check that a scenario table does.
    with tempfile.TemporaryDirectory() as scratch:
        table = Path(scratch) / "scenarios.csv"
        _write_frame(scenarios, table)
        if isinstance(section := keys.get("scenarios"), dict):
            section.pop("sheet", None)
        changes += _as_text({"scenarios.file": table, "scenarios.decimal": "."})
        try:
            study = study_of(checked_keys(keys, source, changes), folder, case)
        except InputError as error:
            counting = " (its first row is row 2)" if "row" in str(error) else ""
            raise InputError(str(error).replace(str(table), _FRAME + counting)) from None
    options = study.settings.scenarios.model_copy(update={"file": _FRAME, "decimal": None})
    return replace(
        study,
        settings=study.settings.model_copy(update={"scenarios": options}),
        notices=tuple(text.replace(str(table), _FRAME) for text in study.notices),
        readings=tuple(text.replace(str(table), _FRAME) for text in study.readings),
    )


def _is_net(value: object) -> bool:
    """By name, since pandapower is optional and slow to import."""
    return any(kind.__name__ == "pandapowerNet" for kind in type(value).__mro__)


def _without_net(keys: Mapping[str, Any], network: Any) -> tuple[dict[str, Any], Any]:
    """The other keys, and `network` or else the pandapower network that was among them."""
    rest = {}
    for key, value in keys.items():
        if key in ("network", "network.case", "case") and _is_net(value):
            network = value if network is None else network
        elif key == "network" and isinstance(value, Mapping):
            rest[key], network = _without_net(value, network)
        else:
            rest[key] = value
    return rest, network


def _write_frame(frame: Any, path: Path) -> None:
    if not hasattr(frame, "itertuples"):
        raise InputError(
            f"scenarios is a {type(frame).__name__}.\nGive a pandas DataFrame, or name a file "
            'with the override {"scenarios.file": path}.'
        )
    frame = with_index_columns(frame)
    cells = frame.astype(object).where(frame.notna(), None)
    write_csv(path, map(str, frame.columns), cells.itertuples(index=False, name=None))


def _as_text(overrides: Sequence[str] | Mapping[str, Any]) -> Iterator[str]:
    """A section's dictionary changes only the keys that it has."""
    if not isinstance(overrides, Mapping):
        yield from map(str, overrides)
        return
    for key, value in overrides.items():
        if isinstance(value, Mapping) and "." not in str(key):
            yield from _as_text({f"{key}.{name}": item for name, item in value.items()})
        else:
            yield f"{key}={_toml(plain_value(value), key)}"


def _toml(value: Any, key: str) -> str:
    if isinstance(value, dict):
        pairs = (f"{_toml(name, key)} = {_toml(item, key)}" for name, item in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list):
        return f"[{', '.join(_toml(item, key) for item in value)}]"
    if isinstance(value, float):
        return repr(value)
    if isinstance(value, str | int):
        return json.dumps(value, ensure_ascii=False)
    raise InputError(
        f"The override {key} is {value!r:.60}, which a study can't hold.\n"
        "Give a number, text, True or False, or a list or dictionary of those."
    )
