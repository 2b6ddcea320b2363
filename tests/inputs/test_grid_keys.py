"""Bad values for the keys of a real grid: each is refused, or remarked on, at its place."""

import re

import pytest
from openpyxl import Workbook

from phess.cli.app import run_app
from phess.core.errors import InputError
from phess.inputs.load import load_study
from tests.mixed_grid import mixed_grid
from tests.studies import phess

FLAT_PRICE = ('price = "tariff"', "price = 50")
OPEN_IMPORT = ("max_import_mw = 60\n", "")
OPEN_TRADE = (OPEN_IMPORT, ("max_export_mw = 10\n", ""), ("export_price = 5\n", ""))
AT_THE_CONNECTION = ("buses = [2, 3]", "buses = [1]")
TABLE = ('case = "grid.m"', 'case = "grid.m"\ngenerators = "units.csv"')


def arguments(folder, change):
    """A change is an override, or edits to the study's text."""
    if isinstance(change, str):
        return mixed_grid(folder), [change]
    return mixed_grid(folder, *change), []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("generator.1.row=9", r"generator\.1\.row: the case has 4 generator\(s\), so .* no row 9"),
        ("generator.1.row=0", r"generator\.1\.row: 0 is not allowed"),
        ("generator.1.row=coal", r"generator\.1\.row: .* whole number"),
        ("generator.1.bus=2", r"generator\.1\.bus: .* named by its row"),
        ("generator.1.p_max_mw=10", r"generator\.1\.p_max_mw: .* least output of 30 MW"),
        ("generator.1.start_cost=-1", r"generator\.1\.start_cost: -1 is not allowed"),
        ("generator.1.min_up_hours=4h", r"generator\.1\.min_up_hours: .* write a number"),
        ("generator.1.reserve_mw=5%", r"generator\.1\.reserve_mw: .* write a number"),
        ("generator.1.co2_t_per_mwh=900", r"co2_t_per_mwh: .* for 900 kg/MWh .* write 0\.9"),
        ("generator.1.commit=maybe", r"generator\.1\.commit: .* true or false"),
        ("generator.3.commit=true", r"generator\.3\.commit: .* follows a profile"),
        ("generator.3.profile=breze", r"days\.csv: .* 'breeze'\?.* generator\.3\.profile: "),
        ("generator.3.profile=tariff", r"grid\.1\.price: 'tariff' is an available share elsewhere"),
        ([FLAT_PRICE, ('"breeze"', '"tariff"')], r"row 2, column 'tariff': .* or a price\?"),
        ([("[[generator]]", "[[generators]]")], r"generators: .* Did you mean 'generator'"),
        ("load.1.area=7", r"load\.1\.area: .* no bus in area 7\. .*: 1, 2\."),
        ("load.1.buses=[2]", r"load\.1: give either area"),
        ("load.1.profile=twn", r"no column 'twn'.* load\.1\.profile: "),
        ("load.1.profile=hour", r"load\.1\.profile: .* another meaning"),
        ([("area = 2", "buses = [9]")], r"load\.1\.buses: .* no bus 9"),
        ([("area = 2", "area = 2\n[[load]]\nprofile = 'x'\nbuses = 3")], r"load\.2\.buses: bus 3"),
        ([FLAT_PRICE, ('"town"', '"tariff"')], r"row 2, column 'tariff': '20' looks like MW"),
        ([('file = "days.csv"', "")], r"load\.1\.profile: there is no profile 'town'"),
        ("grid.1.bus=9", r"grid\.1\.bus: .* no bus 9"),
        ("grid.1.price=tarif", r"no column 'tarif'.* grid\.1\.price: "),
        *(
            (f"grid.1.price={price}", r"grid\.1\.price: .* a number alone")
            for price in ("$50", "12,5", "50 €/MWh", "0.12 per kWh")
        ),
        ("grid.1.price=nan", r"grid\.1\.price: .* finite"),
        ("grid.1.export_price=16", r"grid\.1\.export_price: .* 16 against 15 .* hour 2 of .* 'a'"),
        ("grid.1.max_export_mw=-10", r"grid\.1\.max_export_mw: -10 is not allowed"),
        ([*OPEN_TRADE, AT_THE_CONNECTION], r"grid\.1\.max_import_mw: storage .* without limit"),
        (
            [OPEN_IMPORT, ("[operation]", "[[grid]]\nbus = 1\nprice = 50\n[operation]")],
            r"grid\.1\.max_import_mw: .* sold through grid\.2 without limit",
        ),
        ("outage.1.probability=0.98", r"outage: the probabilities sum to 1\.01"),
        ("outage.1.probability=5", r"outage\.1\.probability: .* for 5% write 0\.05"),
        ("outage.1.branch=9", r"outage\.1\.branch: .* no branch 9"),
        ("outage.1.branch=4", r"outage\.1\.branch: .* split the network and cut off bus 4"),
        ("outage.1.generator=3", r"outage\.1: give either branch or generator"),
        ("outage.2.generator=1", r"outage\.2\.generator: .* A grid connection replaces"),
        ([("generator = 2", "branch = 3")], r"outage\.2\.branch: branch 3 is listed twice"),
        ("operation.reserve_share_of_load=3", r"reserve_share_of_load: .* for 3% write 0\.03"),
        ("operation.carbon_price_per_t=-3", r"carbon_price_per_t: -3 is not allowed"),
        ("storage.1.name=long", r"storage: two technologies are called 'long'"),
        ("storage.2.buses=[9]", r"storage\.2\.buses: .* no bus 9"),
        ("storage.1.fixed_om_share=2.5", r"storage\.1\.fixed_om_share: .* write 0\.025"),
        ("storage.2.self_discharge_per_hour=1", r"self_discharge_per_hour: .* below 1"),
        ("storage.1.max_cycles_per_day=0", r"storage\.1\.max_cycles_per_day: .* greater than 0"),
        ("existing_storage.1.bus=9", r"existing_storage\.1\.bus: .* no bus 9"),
        ("existing_storage.1.charge_efficiency=92", r"charge_efficiency: .* write 0\.92"),
        ("network.generators=units.csv", r"network\.generators: there is no file"),
    ],
)
def test_a_bad_value_is_refused_at_its_place(tmp_path, capsys, change, message):
    study, overrides = arguments(tmp_path, change)
    assert run_app(["check", str(study), *(f"--set={one}" for one in overrides)]) == 2
    assert re.search(message, capsys.readouterr().err, re.DOTALL)


def test_a_run_stops_before_any_solve(tmp_path):
    study = mixed_grid(tmp_path, *OPEN_TRADE, AT_THE_CONNECTION)
    done = phess("run", study, "--out", tmp_path / "out", ranks=2, code=2)
    assert done.stderr.count("without limit") == 1 and "iteration" not in done.stdout
    assert not list(tmp_path.glob("out/*.json"))


@pytest.mark.parametrize(
    "edits",
    [
        [],
        OPEN_TRADE,
        [*OPEN_TRADE, ("buses = [2, 3]", "buses = [1]\nmax_power_mw = 5")],
        [*OPEN_TRADE, AT_THE_CONNECTION, ("per_kwh = 200", "per_kwh = 20000")],
        [("probability = 0.05", "probability = 0.97")],
    ],
)
def test_what_is_bounded_passes_without_remark(tmp_path, edits):
    notices = load_study(mixed_grid(tmp_path, *edits)).notices
    assert notices == ("A grid connection replaces the generators at its bus: row 1.",)


@pytest.mark.parametrize(
    ("change", "notice"),
    [
        ("generator.2.row=2", "the later counts: row 2."),
        ("generator.3.reserve_mw=5", "holds no reserve: generator row 4."),
        ("operation.commit=false", "count only with commit = true: generator row 2."),
        ([("co2_t_per_mwh", "cost_per_mwh")], "carbon_price_per_t changes nothing"),
        ("operation.reserve_shortfall_cost_per_mwh=2e4", "load may be shed to hold reserve"),
        ([("area = 2", "buses = [1]")], "load.1: the case has no load at these buses"),
        ("grid.1.export_price=0.03", "grid.1.export_price is 0.03 $/MWh. If that is per kWh"),
        ("storage.1.fixed_om_share=0.5", "storage.1.fixed_om_share is 50% of the price each year"),
        ("storage.2.self_discharge_per_hour=0.2", "is 20% each hour. For 0.2% write 0.002."),
        ("storage.1.max_cycles_per_day=365", "storage.1.max_cycles_per_day is 365"),
        ("existing_storage.1.energy_mwh=10000", "existing_storage.1 has 5 MW and 10,000 MWh"),
        ("existing_storage.1.power_mw=0", "existing_storage.1 has 0 MW"),
    ],
)
def test_a_likely_slip_is_remarked_on(tmp_path, change, notice):
    assert notice in "\n".join(load_study(*arguments(tmp_path, change)).notices)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("row,p_max_mw\n9,1", r"row 2, column 'row': .* no row 9"),
        ("row,p_max_mw\n2,50\n2,60", r"row 3, column 'row': unit 2 is listed twice"),
        ("row,commit\n2,maybe", r"row 2, column 'commit': 'maybe' is neither"),
        ("row,cost_per_mwh\n2,n/a", r"row 2, column 'cost_per_mwh': 'n/a' is not a value.*empty"),
        ("row,p_max_mw\n3,50\n2, NaN", r"row 3, column 'p_max_mw': 'NaN' is not a value"),
        ("row,commit\n2,-", r"row 2, column 'commit': '-' is not a value"),
        ("row,profile\n3,NULL", r"row 2, column 'profile': 'NULL' is not a value"),
        ("row,co2_t_per_mwh\n2,900", r"row 2, column 'co2_t_per_mwh': .* write tonnes"),
        ("row,p_max_mw (kW)\n2,900", r"column 'p_max_mw' is marked 'kW'"),
        ("row,min_up_hour\n2,3", r"Did you mean 'min_up_hours'"),
        ("row,profile\n3,sun_3", r"row 2, column 'profile': this names the profile 'sun_3'"),
    ],
)
def test_a_bad_generator_table_names_the_cell(tmp_path, text, message):
    (tmp_path / "units.csv").write_text(text)
    with pytest.raises(InputError, match=r"(?s)units\.csv.*" + message):
        load_study(mixed_grid(tmp_path, TABLE))


@pytest.mark.parametrize(
    "content",
    [
        "row,name,p_max_mw,commit\n3,Süd,72.5,false\n2,,,\n".encode("utf-8-sig"),
        "Units\r\n\r\nRow;Name;p_max_mw;Commit\r\n3;Süd;72,5;FALSCH\r\n2;;;\r\n".encode("cp1252"),
        "row\tname\tp_max_mw\tcommit\r\n3\tSüd\t72.5\t0\r\n2\t\t\t\r\n".encode("utf-16"),
        [("row", "name", "p_max_mw", "commit"), (3, "Süd", 72.5, False), (2,)],
    ],
)
def test_the_generator_table_reads_as_spreadsheets_save_it(tmp_path, content):
    path = tmp_path / ("units.csv" if isinstance(content, bytes) else "units.xlsx")
    if isinstance(content, bytes):
        path.write_bytes(content)
    else:
        book = Workbook()
        for row in content:
            book.active.append(row)
        book.save(path)
    study = load_study(mixed_grid(tmp_path, TABLE, ("units.csv", path.name)))
    units = [(unit.name, unit.p_max_mw, unit.commit) for unit in study.network.generators[:2]]
    assert units == [("coal", 80, True), ("Süd", 72.5, False)]
