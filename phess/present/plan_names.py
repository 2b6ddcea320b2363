"""What each plan is called, in every table. The result files keep their own short names."""

from dataclasses import replace

from phess.results.reliability import Reliability

PLAN = "the plan"
NOTHING_NEW = "nothing new"
AVERAGE_DAY = "the plan for the average day"
WITHOUT_STORAGE = "the best plan without storage"

_STORED = {
    "stochastic": PLAN,
    "no storage": NOTHING_NEW,
    "nothing new": NOTHING_NEW,
    "mean day": AVERAGE_DAY,
    "best without storage": WITHOUT_STORAGE,
}


def known_name(stored: str) -> str:
    """To stand inside a sentence. A plan that the user gave goes by its name, or its folder."""
    return _STORED.get(stored) or f"the plan “{stored.removesuffix('/result.json')}”"


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, this leaves the rest of a name alone."""
    return text[:1].upper() + text[1:]


def with_known_names(found: Reliability, own: str | None = "stochastic") -> Reliability:
    """`own` is the stored name of the plan in hand, and None if that was not simulated."""
    names: dict[str, str] = {}
    for stored in (plan.name for plan in found.plans):
        name = PLAN if stored == own else known_name(stored)
        is_taken = name in names.values() or (name == PLAN and stored != own)
        names[stored] = f"the plan “{stored}”" if is_taken else name

    def renamed(notice: str) -> str:
        stored = next((name for name in names if notice.startswith(f"With {name}, ")), None)
        return notice if stored is None else notice.replace(f" {stored},", f" {names[stored]},", 1)

    return replace(
        found,
        plans=tuple(replace(plan, name=names[plan.name]) for plan in found.plans),
        differences=tuple(
            replace(d, plan=names.get(d.plan, d.plan), against=names.get(d.against, d.against))
            for d in found.differences
        ),
        notices=tuple(map(renamed, found.notices)),
    )
