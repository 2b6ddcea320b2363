"""Refuse TOML that is too large or too deep before parsing it, which could take gigabytes."""

import re

MAX_STUDY_BYTES = 1_000_000  # about 15,000 [[generator]] entries, and a second to parse
_DEEPEST = 10  # the deepest real key, history.load.where.zone, has four parts and then a list
_MOST_DIGITS = 100  # a float has 17, and Python can't print an integer of some thousands

_TEXT = re.compile(
    r'''"""(?:\\[\s\S]|[^\\])*?(?:"{3,5}|\\?\Z)|\'\'\'[\s\S]*?(?:'{3,5}|\Z)'''
    r"""|"(?:\\.|[^"\\\n])*+"?|'[^'\n]*+'?|#.*"""
)
_TOO_MUCH = {
    rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{_DEEPEST}}}": (
        f"a key has more than {_DEEPEST} parts, which is the limit. Write it as section.key."
    ),
    rf"(?<![\w.])[0-9][\w.]{{{_MOST_DIGITS}}}": (
        f"a number has more than {_MOST_DIGITS} digits, which is the limit. Shorten it."
    ),
}


def past_a_limit(text: str) -> tuple[int, str] | None:
    """The line, and the cause with its remedy."""
    bare = _TEXT.sub(lambda text: "s" + "\n" * text[0].count("\n"), text)
    for pattern, problem in _TOO_MUCH.items():
        if found := re.search(pattern, bare):
            return bare.count("\n", 0, found.start()) + 1, problem
    depth = 0
    for bracket in re.finditer(r"[][{}]", bare):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > _DEEPEST:
            problem = f"brackets are nested more than {_DEEPEST} deep, which is the limit."
            return bare.count("\n", 0, bracket.start()) + 1, f"{problem} Remove them."
    return None
