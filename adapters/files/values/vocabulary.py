"""Patterns for the words in headers and labels, in several languages. They match text as `words.folded` gives it."""

from adapters.files.options import IMBALANCE, Kind

METERED = (
    r"import|offtake|afname|bezug|bezogen|prelevement|soutirage|delivered|from grid|(?<!terug )\b(levering|geleverd)"
    r"|^1\.8\.\d"
)
EXPORT = r"export|in[jy]ec|return|terug|ein(ge)?speis|feed.?in|to grid|invoeding|vertid|immess|\b2\.8\.\d"
TARIFF = (
    r"\b(t|tariff?|tarief|rate)? ?[1-4]\b|\b(day|night|dag|nacht|tag|jour|nuit|low|high|normal|normaal|laag|hoog"
    r"|dal|piek|off.?peak|on.?peak|peak|ht|nt|hp|hc)(tarief)?\b"
)
_EXTREMES = r"\b(max|min|maximum|minimum|std|stdev|sd)\b"
_NOT_POWER = rf"{_EXTREMES}|\b(gas|water|soc|costs?|kosten|reactive|capacity|capacitief|inductief)\b|pric|prijs|preis"

_SHORT = r"\b(short|shortage|deficit|tekort|unterdeckt)\b|negative ?imb|(^|/ )- ?imbalance|price ?- ?($|[(\[])"
_LONG = r"\b(long|surplus|excess|overschot|uberdeckt)\b|positive ?imb|\+ ?imbalance|price ?\+"
_IMBALANCE = r"imbalance|onbalans|ausgleich|rebap"
PRICE = r"price|prijs|prijzen|preis|prix|precio|prezzo|pris\b|hinta|cena"
_DAY_AHEAD = r"day.?ahead|\bspot|epex"
_FCR = r"\b(fcr|prl)\b|settlement ?capacity"
DEVIATION = r"deviation|abweichung|afwijking|ecart|delta|δ ?f|^df\b"
_NOT_IMBALANCE = rf"{_DAY_AHEAD}|{_FCR}|intraday|volume|dispatch|regelen|\b(mid|incentive|scarcity|component)\b"

NAMES: dict[Kind, str] = {
    "short-price": _SHORT,
    "long-price": _LONG,
    "fcr-price": rf"{_FCR}|{PRICE}",
    "frequency": rf"fre[qk]|^f(50)?\b|{DEVIATION}",
    "price": rf"{PRICE}|tarief$|tariff$|{_DAY_AHEAD}",
    "wind": r"wind(?!ow)|\bws ?\d*m?\b|\bwspd\b|\bvent\b|viento|\bvind",
    "irradiance": r"ghi\b|irradia|radiation|straling|strahlung|rayonnement|insolation|shortwave|sw dwn|ssrd|^g\(h\)",
    "demand": rf"demand|\bload\b|consum|consomm|verbruik|verbrauch|usage|\bused\b|last\b|lastgang|\bvraag|{METERED}",
    "generation": r"generat|produ[ck]|op(ge)?wek|opbrengst|erzeug|ertrag|yield|\bpv\b|solar|photovolt|wind|turbine",
}
EXCLUDED: dict[Kind, str] = {
    "short-price": f"{_LONG}|{_NOT_IMBALANCE}",
    "long-price": f"{_SHORT}|{_NOT_IMBALANCE}",
    "price": rf"\b(gas|co2|coal|oil|volume|costs?|kosten)\b|gasprijs|gaspreis|emission|{_FCR}",
    "fcr-price": rf"{_DAY_AHEAD}|{_IMBALANCE}|intraday|[am]frr|volume|demand|income|revenue",
    "frequency": rf"{_EXTREMES}|nominal|soll|target|set ?point|rocof",
    "wind": rf"{_EXTREMES}|direct|richt|\bdir\b|gust|stoot|stoten|boe|rafale|chill|component|\b[uv]\b|power|generat",
    "irradiance": rf"{_EXTREMES}|dire[ck]t|diffu|\b(dni|dhi|bni|uv|net|poa|toa)\b|tilt|terrestr|clear|long.?wave",
    "demand": rf"{_NOT_POWER}|{EXPORT}",
    "generation": rf"{_NOT_POWER}|{EXPORT}|speed|direction|radia",
}
SECOND_CHOICE: dict[Kind, str] = {
    **dict.fromkeys(IMBALANCE, rf"^(?!.*({_IMBALANCE}))"),
    "price": rf"intraday|{_IMBALANCE}",
    "fcr-price": rf"^(?!.*({_FCR}))",
    "frequency": DEVIATION,
    "wind": r"instant",
    "irradiance": r"instant",
    "demand": r"forecast|prognos|voorspel|residual|produ[ck]t",
    "generation": r"forecast|prognos|voorspel",
}
UNRELATED = r"temp|humid|pressure|precip|\brain|cloud|neerslag|volt|current\b|frequen|battery|batterij|market|\bsoc\b"
IDENTIFIER = r"\b(id|ean|code|station|stn|nr|num[bm]er|sequence|lat|lon|\w+gitude|latitude)\b|^(unnamed|meter$|index$)"
NET = r"\bnet(to)?\b(?!\W*(afname|bezug))|^(grid|netz)( power)? ?([(\[]|k?wh?\b|$)"
NOTHING_USED = r"^(geen verbruik|no consumption|(pas de|aucune) consommation|kein verbrauch)$"
READINGS = r"reading|stand\b|standen|cumul|kumul|counter|teller|zahler|lifetime"
