"""Read a network that pandapower's to_json wrote."""

import json
from pathlib import Path
from typing import Any

import pandapower

from phess.inputs.networks.converted.pandapower_net import convert_net, quietly
from phess.inputs.networks.matpower.tables import CaseFile

# pandapower imports whatever module a file names. These hold tables, numbers and tap tables.
_DATA_MODULES = {
    *("builtins", "numpy", "pandas", "pandas.core.frame", "pandas.core.series"),
    *("pandapower.auxiliary", "pandapower.control.util.characteristic"),
}


def read_pandapower_file(document: Any, path: Path) -> CaseFile:
    with quietly(path, "pandapower can't load it", "Save it again with pandapower.to_json"):
        net = pandapower.from_json_string(json.dumps(_only_data(document)))
        # Bringing an older file up to date would need the controllers' objects.
        controllers = net.get("controller", ())
        net["controller"] = pandapower.create_empty_network().controller
        pandapower.convert_format(net)
        if len(controllers):
            net["controller"] = controllers
    return convert_net(net, path)


def _only_data(value: Any) -> Any:
    """Without controllers, functions and other objects, which play no part here."""
    if isinstance(value, list):
        return [_only_data(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "_module" in value:
        if value["_module"] not in _DATA_MODULES or value.get("_class") == "function":
            return None
        inner = value.get("_object")
        is_plain = value["_module"] in ("builtins", "numpy")
        if isinstance(inner, str) and not is_plain:  # JSON in its turn
            return {**value, "_object": json.dumps(_only_data(json.loads(inner)))}
    return {key: _only_data(item) for key, item in value.items()}
