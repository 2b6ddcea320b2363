"""The power flow options saved with a pandapower network, where they change the network."""

from typing import Any

from pandapower.converter.pypower.to_ppc import to_ppc
from pandapower.pd2ppc import _pd2ppc

from phess.inputs.networks.converted.draft import Draft
from phess.inputs.networks.converted.pandapower_elements import Net, in_service

_NETWORK_OPTIONS = (
    "trafo_model",
    "trafo3w_losses",
    "switch_rx_ratio",
    "neglect_open_switch_branches",
    "consider_line_temperature",
)
_RATED_CELSIUS = 20  # at which r_ohm_per_km holds


def converted_tables(net: Net) -> Any:
    """PYPOWER's tables as runpp would build them, with the rows that are out of service."""
    to_ppc(net, mode="pf", init="flat")
    # to_ppc takes few options, and returns only what is in service. So repeat its last step.
    chosen = net.user_pf_options
    net._options.update({name: chosen[name] for name in _NETWORK_OPTIONS if name in chosen})
    return _pd2ppc(net)[0]


def note_unused_options(draft: Draft, net: Net) -> None:
    options, lines = net.user_pf_options, net.line.loc[in_service(net, "line")]
    if options.get("tdpf"):
        draft.notices.append(
            "Ignored the option tdpf: a line's resistance doesn't change with its loading."
        )
    if "temperature_degree_celsius" in lines and not options.get("consider_line_temperature"):
        celsius = lines.temperature_degree_celsius.dropna()
        draft.note(
            f"As in pandapower, resistances are those at {_RATED_CELSIUS} °C unless the network is "
            "saved after set_user_pf_options(net, consider_line_temperature=True). Ignored the "
            "temperature of net.line",
            list(celsius.index[celsius != _RATED_CELSIUS]),
        )
    if not options.get("calculate_voltage_angles", True):
        draft.note(
            "Ignored the option calculate_voltage_angles=False, and kept the phase shift of",
            [
                f"net.{table} {index}"
                for table in ("trafo", "trafo3w")
                for index in in_service(net, table)
                if net[table].loc[index].filter(regex="^shift_").any()
            ],
        )
