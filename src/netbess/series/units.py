"""Units as headers and users write them, and their conversion to kW, per kWh, W/m², m/s and °C."""

import re
from dataclasses import dataclass

import numpy as np

from netbess.files.cells import CURRENCY
from netbess.series.model import Series
from netbess.series.ratings import without_ratings

UNIT_KEY = re.compile(
    "units?(ofmeasure(ment)?)?|unite|unidad|uom|(mass)?einheit|eenheid|enhet"
)  # for folded names
UNCONVERTED = re.compile(  # units of what is no active power or energy
    r"(?i)(?<![a-z])([km]?(?:varh?|vah?)|therms?|m[3³]|[cm]cf|gal(?:lons)?|[kmg]?j|m?[km]?btu)(?![a-z0-9])"
)
_PREFIX = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_SYMBOLS = {"€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP", "₹": "INR", "zł": "PLN", "rm": "MYR"}
_SYMBOLS |= {"dollar": "$", "dollars": "$"}
_SPELT_OUT = {"kilowatt": "kw", "megawatt": "mw", "watt": "w", "whours": "wh", "whour": "wh"}
_SPELT_OUT |= {"千瓦时": "kwh", "千瓦": "kw", "兆瓦时": "mwh", "兆瓦": "mw", "квтч": "kwh", "квт": "kw"}
_SPELT_OUT |= {"мвтч": "mwh", "мвт": "mw", "mp/h": "mph"}
_EACH_STEP = r"(?:/|per)(?:hh|halfhour|interval|period|step|\d\d?min|1/[24]h)"
_WORDS = re.compile(
    r"[\s_,;:{}*]+|(?<=[a-z]{2})(?=[A-VX-Z]|W(?!h?\b))|(?<=[a-z][a-jl-z])(?=W)|(?<=[a-zA-Z]{2})(?=kW)"
    r"|(?<=[a-z]{4})(?=[km]wh?$)"
)
_AFTER_A_NAME = re.compile(  # as in "Demand/MW" and "Import-kWh"
    r"(?i)(?:^(?:p|\w*(?:load|last|demand|power|leistung|energ[yi]e?|consumption|usage)) ?/ ?|\w{4}[-.])"
    r"([kmg]wh?)\.?$"
)
_CENTS = r"cents?|cts?|[c¢p]|pence|öre|øre|rp|snt"
_PRICE = re.compile(rf"(?:(?:us|au?|ca?|nz)(?=\$))?({CURRENCY})?-?({_CENTS})?€?\.?(?:/|per)?([kmg])wh[re]?")
# "EUR/MW/h" and "(EUR/MW)/h", as the prices of services are headed
_PER_HOUR = re.compile(r"((?:/|per)[ _]?[km]w)[ _]?(?:/|per|[_·*])[ _]?h(?:r|our)?(?![a-z])", re.IGNORECASE)
_PLAIN_PRICE_PER_KWH = 5.0


@dataclass(frozen=True)
class Unit:
    """A value in the study's unit `name` is `factor` times the file's, plus `shift`."""

    name: str
    factor: float = 1.0
    shift: float = 0.0
    per_step: bool = False  # an energy, to be divided by the step's hours
    currency: str | None = None


_OTHERS = {
    "w/m2": Unit("W/m²"),
    "kw/m2": Unit("W/m²", 1e3),
    "wh/m2": Unit("W/m²", per_step=True),
    "kwh/m2": Unit("W/m²", 1e3, per_step=True),
    "j/m2": Unit("W/m²", 1 / 3600, per_step=True),
    "kj/m2": Unit("W/m²", 1 / 3.6, per_step=True),
    "mj/m2": Unit("W/m²", 1e3 / 3.6, per_step=True),
    "j/cm2": Unit("W/m²", 10 / 3.6, per_step=True),
    "j": Unit("kW", 1 / 3.6e6, per_step=True),
    **dict.fromkeys(("m/s", "mps"), Unit("m/s")),
    **dict.fromkeys(("km/h", "kmh", "kph"), Unit("m/s", 1 / 3.6)),
    "mph": Unit("m/s", 0.44704),
    **dict.fromkeys(("kt", "kn", "knot", "knots"), Unit("m/s", 1852 / 3600)),
    **dict.fromkeys(("c", "°c", "℃", "degc", "celsius"), Unit("°C")),
    **dict.fromkeys(("f", "°f", "degf", "fahrenheit"), Unit("°C", 5 / 9, -160 / 9)),
    **dict.fromkeys(("k", "kelvin"), Unit("°C", 1.0, -273.15)),
    **dict.fromkeys(("%", "percent"), Unit("pu", 0.01)),
    **dict.fromkeys(("pu", "p.u.", "kw/kwp"), Unit("pu")),
}


def parse_unit(text: str) -> Unit | None:
    text = _per_energy(text)
    key = re.sub(r"[\s^_·⋅]|(?<=watt)-|(?<=w)[-.*](?=h)|(?<=вт)[.*]", "", text.lower())
    key = key.replace("²", "2").replace("º", "°")
    for word, symbol in _SPELT_OUT.items():
        key = key.replace(word, symbol)
    key = key.replace("whr/m2", "wh/m2")
    key = re.sub(rf"(?<=wh){_EACH_STEP}$|(?<=^[kmg]w)(?:el?|ac)$|(?<=[wh])\.$", "", key)
    if match := re.fullmatch(r"(万|(?:in)?thousands?(?:of)?|[x×]1,?000|'?000s?)?([kmg]?)w(hr?)?(/h)?", key):
        times = 1e4 if match[1] == "万" else 1e3 if match[1] else 1.0
        return Unit("kW", times * _PREFIX[match[2]], per_step=bool(match[3] and not match[4]))
    if match := _PRICE.fullmatch(key):
        currency = match[1] and _SYMBOLS.get(match[1], match[1].upper())
        factor = (0.01 if match[2] else 1.0) / _PREFIX[match[3]]
        return Unit(f"{currency}/kWh" if currency else "per kWh", factor, currency=currency)
    if re.fullmatch(r"[^/\d]{1,4}/mwh", key):  # in a currency that isn't listed
        return Unit("per kWh", 1e-3)
    if match := re.fullmatch(r"([A-Z]{3}|R[s$]?) ?/ ?(?i:kwh)", text.strip()):  # "sen" or "fils" may be cents
        return Unit(f"{match[1]}/kWh", currency=match[1])
    return _OTHERS.get(key.replace("per", "/") if key != "percent" else key)


def unit_in_header(header: str) -> str | None:
    """Return the unit in "Load (MW)", "Price in ct/kWh" or "price_eur_per_mwh", as it is written."""
    header = _per_energy(header)
    brackets = re.findall(r"[\[(]([^\])]*)[\])]", header)
    letters = "CFKcfk" if re.search("(?i)temp|bulb", header) else "Ww%"
    for text in brackets:
        if parse_unit(text) and (len(text.strip()) > 1 or text.strip() in letters + "J"):
            return _as_price(text.strip(), header)
    if re.search(r"(?i)(?<![\d ]) ?(?:%|percent) of\b|^(?:%|percent) of\b", header):
        return "%"
    if (bare := without_ratings(header)) != header:
        return unit_in_header(bare.strip())
    if (named := _AFTER_A_NAME.search(header)) and not names_a_price(header):
        return named[1]
    for text in (*brackets, re.sub(r"[\[(][^\])]*[\])]", " ", header)):
        if re.search(r"(/|per)[ _]?(rated )?[km]w(?!h)", text, re.IGNORECASE):
            continue  # a price or an output for each kW, not a power
        words = [word for word in _WORDS.split(text) if word]
        phrases = [words[at : at + size] for size in (4, 3, 2, 1) for at in range(len(words) - size + 1)]
        for phrase in phrases:
            found = " ".join(phrase)
            if len(phrase) > 1 and phrase[0].isdigit():
                continue  # a meter's number, such as 000
            lone_letter = len(found) == 1 and not (
                found in letters and len(words) > 1 and phrase == words[-1:]
            )
            if parse_unit(found) and not lone_letter and found.lower() not in ("kt", "kn"):
                return _as_price(found, header)
    return None


def names_a_price(header: str) -> bool:
    return bool(re.search("price|preis|pri[sx]|precio|prezzo|prijs|tarif|cost|lb?mp|rrp", header.lower()))


def price_doubts(series: Series) -> tuple[str, ...]:
    """Warn of prices with no unit that look a thousand times too high."""
    usual = float(np.median(np.abs(series.values)))
    if series.unit or usual <= _PLAIN_PRICE_PER_KWH:
        return ()
    return (
        f"{series.name}: a usual price of {usual:.4g} is very high for a kWh; "
        'if these are prices per MWh, set unit = "per MWh"',
    )


def _per_energy(text: str) -> str:
    return _PER_HOUR.sub(r"\1h", re.sub(r"\(([^()]*/[kM]W)\)(?=/h)", r"\1", text))


def _as_price(unit: str, header: str) -> str:
    """Read "Price (MWh)" as a price per MWh, not as an energy."""
    return f"per {unit}" if unit.lower() in ("kwh", "mwh") and names_a_price(header) else unit
