"""A whole asset in one file: a contract under which a customer sheds load when asked."""

import pyomo.core as pyo

from phess.model.asset import Rated

BUS, PRICE_PER_MW, PRICE_PER_MWH = 2, 50, 20
SIZE = "contract_mw", BUS  # the name and key of the Pyomo variable that the master sets


class Contract:
    name = "contract"

    def __init__(self, study):
        self.base_mva = study.network.base_mva

    def add_to_master(self, master):
        site = master.site(f"contract at bus {BUS}")
        master.link(master.rating(site, SIZE, price=PRICE_PER_MW, usual=100))

    def add_to_scenario(self, model, injections):
        model.contract_mw = pyo.Var([BUS], initialize=0)
        model.shed = pyo.Var([BUS], model.hours, bounds=(0, None), initialize=0)
        model.shed_limit = pyo.Constraint([BUS], model.hours)
        for key, shed in model.shed.items():
            model.shed_limit[key] = shed - model.contract_mw[BUS] / self.base_mva <= 0
            injections.active[key].append(shed)
            injections.costs["fuel"].append(PRICE_PER_MWH * self.base_mva * shed)

    def rated_parts(self, model):
        yield Rated(SIZE, within=list(model.shed.values()), rows=list(model.shed_limit.values()))

    def built(self, values):
        return values[SIZE]
