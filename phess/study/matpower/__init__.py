"""Read MATPOWER cases."""

import re
from math import inf
from pathlib import Path

from phess.errors import InputError
from phess.study.matpower.locate import locate_case
from phess.study.network import Branch, Bus, Generator, Network, PolynomialCost

__all__ = ["locate_case", "read_case"]


def read_case(path: Path) -> Network:
    text = re.sub(r"%.*", "", path.read_text())
    tables = {
        name: [[float(x) for x in row.split()] for row in re.split(r"[;\n]", body) if row.strip()]
        for name, body in re.findall(r"mpc\.(\w+) = \[(.*?)\]", text, re.S)
    }
    base = re.search(r"mpc.baseMVA = ([\d.]+);", text)
    gen, cost = tables["gen"], tables["gencost"]
    if not base or "(:" in text or len(gen) != len(cost) or any(c[0] != 2 for c in cost):
        raise InputError(f"{path}: only plain tables with polynomial costs can be read.")
    return Network(
        path.stem,
        float(base[1]),
        tuple(
            Bus(int(b[0]), b[2], b[3], b[4], b[5], b[12], b[11], b[1] == 3) for b in tables["bus"]
        ),
        tuple(
            Generator(
                i,
                int(g[0]),
                g[9],
                g[8],
                g[4],
                g[3],
                (len(g) > 18 and 2 * g[18]) or inf,
                PolynomialCost(tuple(c[4 : 4 + int(c[3])][::-1])),
                None,
            )
            for i, (g, c) in enumerate(zip(gen, cost, strict=True), 1)
            if g[7] > 0
        ),
        tuple(
            Branch(
                i,
                int(b[0]),
                int(b[1]),
                b[2],
                b[3],
                b[4],
                b[8] or 1.0,
                b[9],
                b[5] or inf,
                b[11] if -360 < b[11] != 0 else -inf,
                b[12] if 360 > b[12] != 0 else inf,
            )
            for i, b in enumerate(tables["branch"], 1)
            if b[10] > 0
        ),
    )
