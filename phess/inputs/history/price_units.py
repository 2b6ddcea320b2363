"""Read a price's unit as money over energy, in any currency or its hundredths."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

# To the nearest power of ten, how many of each make a US dollar. This only judges whether a price
# is plausible: nothing is converted.
_CURRENCIES = {
    1: "usd eur € euro euros gbp £ aud cad nzd chf sgd pln zł zl ron lei bgn brl sar aed ils ₪ myr",
    10: "nok sek dkk kr czk kč cny rmb yuan 元 hkd twd mxn zar try tl ₺ uah ₴ thb ฿ egp",
    100: "jpy yen ¥ 円 inr rs ₹ huf ft isk rsd rub ₽ php ₱ pkr bdt kes",
    1000: "krw won ₩ 원 clp cop ars ngn ₦ kzt",
    10_000: "idr vnd ₫",
}
_PER_DOLLAR = {name: rate for rate, names in _CURRENCIES.items() for name in names.split()}
# Signs that currencies of very different worth share.
_SHARED = r"(?:usd?|a|aud?|c|cad?|nzd?|r|s|hk|nt|mx)?\$|\$(?:us|au?|ca|nz)|dollars?|pesos?|r"
_HUNDREDTH = (
    "c|¢|ct|cts|c[eé]nt(?:s|imes?|imos?|esimi|avos?)?|p|pence|[oøö]re|rp|rappen|snt|sent(?:ti|i)?"
    "|gr|grosz[ey]?|bani|pais[ae]|sen|kuru[sş]|kop|halalas?|gbx"
)
_OF = r"(?:eur|euro|€|us|usd|gb|au|aud|ca|cad|nz|nzd|za|chf|nok|sek|dkk|\$)"
_HUNDREDTHS = re.compile(rf"{_OF}?(?:{_HUNDREDTH})|(?:{_HUNDREDTH}){_OF}")
# Hourly prices are also written per MW, and per MW/h.
_ENERGY = re.compile(
    r"(?:[kmg]w[ ·/-]?h(?:r|our)?s?|(?<![a-z])(?:[kmg] )?wh|(?<=/)[km]w(?![ /-]\w))"
    r"(?![^\W\d_])",
    re.IGNORECASE,
)
_PER = re.compile(r"(/|per|\b(pro|par|por))[\s_]*$", re.IGNORECASE)
_WORD = re.compile(r"(?:[^\W\d_]|[$¢£¥฿₠-₿])+")
_NAME = re.compile(r"price|preis|prix|cost|rate|tarif+|spot|lb?mp|value")
_ENERGIES_IN_A_MWH = {"w": 1e6, "k": 1000, "m": 1, "g": 0.001}


@dataclass(frozen=True)
class Money:
    share: float  # of the currency: 0.01 for cents
    per_dollar: float | None = None  # None where the currency is not known


@dataclass(frozen=True)
class PriceWords:
    """What one text says. None stands for what it leaves out."""

    money: Money | None = None
    per_mwh: float | None = None  # how many of its unit of energy make a MWh
    unknown: str = ""  # what stands in the place of the money, and is none that is known


def price_words(text: str) -> PriceWords:
    """From "Prix (c€/kWh)", "price_eur_mwh", "Price per kWh (cents)", or just "EUR" or "MWh"."""
    text = unicodedata.normalize("NFKC", text)
    energy = _ENERGY.search(text)
    # Away from the energy, letters such as CT or GR are more often a place than a coin.
    apart = re.findall(r"(?:[(\[]|\bin )([^()\[\]]+)", text) or [text]
    words = [word for part in apart for word in _words(part)]
    elsewhere = _money([w for w in words if len(words) == 1 or len(w) > 2 or not w.isalpha()])
    if energy is None:
        return PriceWords(elsewhere)
    per_mwh = _ENERGIES_IN_A_MWH[energy[0][0].lower()]
    before = re.split(r"[(\[]", text[: energy.start()])[-1]
    words = _words(_PER.sub("", before))
    money = _money(words[-1:])
    if money and per_mwh > 1:
        return PriceWords(_money(words[-2:]), per_mwh)  # as in "euro cents" or "ct EUR"
    # In "CT $/MWh" and "price CT per MWh", the CT is a place.
    if money and (money.share == 1 or "/" in before or len(words[-1]) > 2):
        return PriceWords(money, per_mwh)
    is_numerator = "/" in before or len(before) < energy.start()  # or in the same brackets
    if words and is_numerator and not _NAME.search(words[-1].lower()) and not elsewhere:
        return PriceWords(None, per_mwh, words[-1])
    return PriceWords(elsewhere, per_mwh)


def is_price_unit(text: str) -> bool:
    """Whether it has both the money, known or not, and the energy."""
    words = price_words(text)
    return words.per_mwh is not None and bool(words.money or words.unknown)


def _words(text: str) -> list[str]:
    """A word that is no money may be several, as in SpotPriceEUR."""
    words = []
    for word in _WORD.findall(text):
        parts = re.split(r"(?<=[a-z]{3})(?=[A-Z$€£])", word)
        words += [word] if _money([word]) else parts
    return words


def _money(words: Sequence[str]) -> Money | None:
    share: float | None = None
    per_dollar = None
    for word in words:
        name = word.lower()
        if name in _PER_DOLLAR and word != "GBp":  # which is pence
            share, per_dollar = share or 1, _PER_DOLLAR[name]
        elif re.fullmatch(_SHARED, name) and word != "c$":  # C$ is Canada's dollar
            share = share or 1
        elif _HUNDREDTHS.fullmatch(name):
            share = 0.01
        elif name in ("mill", "mills"):
            share = 0.001
    return Money(share, per_dollar) if share else None
