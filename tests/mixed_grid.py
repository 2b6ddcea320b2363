"""Four buses with every feature of a real grid at once."""

CASE = """function mpc = grid
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 138 1 1.1 0.9;
2 2 60 10 0 0 1 1 0 138 1 1.1 0.9;
3 2 90 20 0 0 2 1 0 138 1 1.1 0.9;
4 1 10 2 0 0 2 1 0 138 1 1.1 0.9];
mpc.gen = [
1 0 0 99 -99 1 100 1 200 0;
2 0 0 60 -60 1 100 1 80 30;
3 0 0 60 -60 1 100 1 90 10;
3 0 0 10 -10 1 100 1 150 0];
mpc.branch = [
1 2 0.005 0.05 0 80 0 0 0 0 1 -360 360;
2 3 0.005 0.05 0 80 0 0 0 0 1 -360 360;
1 3 0.005 0.05 0 80 0 0 0 0 1 -360 360;
3 4 0.005 0.05 0 80 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 30 0; 2 500 0 2 35 100; 2 100 0 2 160 50; 2 0 0 2 0 0];
"""

STUDY = """[network]
case = "grid.m"
[scenarios]
file = "days.csv"
[[load]]
profile = "town"
area = 2
[[generator]]
row = 2
name = "coal"
min_up_hours = 3
min_down_hours = 2
co2_t_per_mwh = 0.9
reserve_mw = 5
[[generator]]
row = 3
co2_t_per_mwh = 0.6
[[generator]]
row = 4
profile = "breeze"
[[grid]]
bus = 1
price = "tariff"
export_price = 5
max_import_mw = 60
max_export_mw = 10
[operation]
commit = true
carbon_price_per_t = 40
reserve_share_of_load = 0.1
[[storage]]
name = "fast"
buses = [2, 3]
power_cost_per_kw = 150
energy_cost_per_kwh = 200
lifetime_years = 15
discount_rate = 0.07
fixed_om_share = 0.02
max_cycles_per_day = 2
[[storage]]
name = "long"
buses = [3, 4]
power_cost_per_kw = 700
energy_cost_per_kwh = 40
lifetime_years = 25
discount_rate = 0.07
charge_efficiency = 0.85
discharge_efficiency = 0.85
self_discharge_per_hour = 0.002
[[existing_storage]]
name = "old"
bus = 2
power_mw = 5
energy_mwh = 10
[[outage]]
branch = 3
probability = 0.05
[[outage]]
generator = 2
probability = 0.03
"""

_LOAD = (0.5, 0.5, 0.6, 0.9, 1, 0.7)
_BREEZE = (1, 0.95, 0.6, 0.1, 0.05, 0.5)
_TARIFF = (20, 15, 40, 90, 140, 50)
_DAYS = {"a": (1.05, 0.9), "b": (0.9, 1), "c": (1, 0.7)}  # factors on the town and the breeze


def mixed_grid(folder, *edits):
    """The study's file, with each (old, new) of `edits` made to its text."""
    text = STUDY
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    rows = (
        f"{name},{hour},{load},{load * town:.4f},{share * breeze:.4f},{price}\n"
        for name, (town, breeze) in _DAYS.items()
        for hour, (load, share, price) in enumerate(zip(_LOAD, _BREEZE, _TARIFF, strict=True), 1)
    )
    (folder / "days.csv").write_text("scenario,hour,load,town,breeze,tariff\n" + "".join(rows))
    (folder / "grid.m").write_text(CASE)
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"
