"""Which field each word of a line is, in every section that EPANET 2.3 parses."""

from collections.abc import Callable

from hydraulics.network.fields import TIME, TIME_UNIT, Field, Kind, Layout, is_keyword, word_at

# Their lines are free text to EPANET.
FREE_TEXT = ("TITLE", "LABELS", "BACKDROP", "ROUGHNESS")
STATUSES = "OPEN CLOSED CV"
METRIC_FLOW_UNITS, PRESSURE_UNITS = "LPS LPM MLD CMH CMD CMS SI", "PSI KPA METERS BAR FEET"

_ID, _NODE, _LINK = Field("ID", Kind.ID), Field("node", Kind.NODE), Field("link", Kind.LINK)
_ENDS = (_ID, Field("start node", Kind.NODE), Field("end node", Kind.NODE))
_PATTERN, _CURVE = Field("pattern", Kind.PATTERN), Field("curve", Kind.CURVE)
_DIAMETER, _MINOR_LOSS = Field("diameter", Kind.POSITIVE), Field("minor loss", Kind.NOT_NEGATIVE)
_WORD, _TEXT, _VALUE = Field("keyword", Kind.WORD), Field("name", Kind.TEXT), Field("value")


def _choice(name: str, keywords: str) -> Field:
    return Field(name, Kind.KEYWORD, keywords)


_JUNCTION = Layout((_ID, Field("elevation"), Field("demand"), _PATTERN), 2)
_SIZES = (*_ENDS, Field("length", Kind.POSITIVE), _DIAMETER, Field("roughness", Kind.POSITIVE))
_PIPE = Layout((*_SIZES, _MINOR_LOSS, _choice("status", STATUSES)), 3)
_SHORT_PIPE = Layout((*_SIZES, Field("minor loss or status", Kind.NOT_NEGATIVE, STATUSES)), 3)
_TANK_SIZES = ("initial level", "minimum level", "maximum level", "diameter", "minimum volume")
_PUMP_VALUES = {
    "POWER": Field("power", Kind.POSITIVE), "HEAD": Field("head curve", Kind.CURVE),
    "SPEEd": Field("speed", Kind.NOT_NEGATIVE), "PATTern": _PATTERN,
}  # fmt: skip
# The fields that follow each option's first word.
_OPTIONS = {
    "UNITs": (_choice("flow unit", f"CFS GPM MGD IMGD AFD {METRIC_FLOW_UNITS}"),),
    "HEADLoss": (_choice("head-loss formula", "H-W D-W C-M"),),
    "PRESSURE": (_choice("pressure unit", f"{PRESSURE_UNITS} EXPonent"), Field("exponent", Kind.NOT_NEGATIVE)),
    "UNBAlanced": (_choice("action", "STOP CONTinue"), Field("number of trials")),
    "HYDRaulics": (_WORD, _TEXT),
    "MAP VERIfy QUALity PATTern SEGMents": (_TEXT, _TEXT),
    "BACKflow": (_WORD, _choice("value", "YES NO")),
    "DEMAND SPECific EMITter": (_WORD, Field("value", Kind.POSITIVE)),
    "MINImum REQuired": (_WORD, Field("pressure", Kind.NOT_NEGATIVE)),
    "TRIALs CHECKFREQ MAXCHECK": (Field("number of trials", Kind.COUNT),),
    "VISCosity ACCUracy HTOL QTOL RQTOL": (Field("value", Kind.POSITIVE),),
    "TOLERance DIFFusivity FLOWCHANGE HEADERROR": (Field("value", Kind.NOT_NEGATIVE),),
    "DAMPLIMIT": (_VALUE,),
}


def _ending_in(words: list[str], *last: Field, first: tuple[Field, ...] = (), required: int = 0) -> Layout:
    """For the lines that EPANET reads from their end."""
    between = (_WORD,) * (len(words) - len(first) - len(last))
    return Layout((*first, *between, *last), required)


def _tank(words: list[str]) -> Layout:
    if len(words) <= 3:
        return Layout((_ID, Field("head"), _PATTERN), 2)
    sizes = (Field(name, Kind.NOT_NEGATIVE) for name in _TANK_SIZES)
    curve = Field("volume curve", Kind.CURVE, "*") if word_at(words, 7) else _TEXT
    return Layout((_ID, Field("elevation"), *sizes, curve, _choice("overflow", "YES NO")), 6)


def _pump(words: list[str]) -> Layout:
    fields = list(_ENDS)
    for word in words[3:-1:2]:
        value = next((field for keyword, field in _PUMP_VALUES.items() if is_keyword(word, keyword)), _WORD)
        fields += [_choice("keyword", " ".join(_PUMP_VALUES)), value]
    return Layout(tuple(fields), 3)


def _valve(words: list[str]) -> Layout:
    kind = word_at(words, 4)
    setting = Field("head-loss curve", Kind.CURVE) if is_keyword(kind, "GPV") else Field("setting")
    curve = (_CURVE,) if is_keyword(kind, "PCV") else ()
    return Layout((*_ENDS, _DIAMETER, _choice("type", "PRV PSV PBV FCV TCV GPV PCV"), setting, _MINOR_LOSS, *curve), 6)


def _control(words: list[str]) -> Layout:
    start = (_WORD, _LINK, Field("status or setting", Kind.NUMBER, "OPEN CLOSED"), _WORD, _WORD)
    if not is_keyword(word_at(words, 4), "TIME CLOCKTIME"):
        return Layout((*start, _NODE, _choice("comparison", "ABOVE BELOW"), Field("level")), 8)
    has_unit = len(words) - is_keyword(words[-1], "DISABLED") > 6
    return Layout((*start, TIME, *(TIME_UNIT,) * has_unit), 6)


def _source(words: list[str]) -> Layout:
    kinds = "CONCEN MASS SETPOINT FLOWPACED"
    pattern = Field("pattern", Kind.PATTERN, "*")
    if is_keyword(word_at(words, 1), kinds):
        return Layout((_NODE, _WORD, Field("strength"), pattern), 3)
    return Layout((_NODE, Field("type or strength", Kind.NUMBER, kinds), pattern), 2)


def _quality(words: list[str]) -> Layout:
    quality = Field("quality", Kind.NOT_NEGATIVE)
    return Layout((_NODE, quality) if len(words) == 2 else (_WORD, _WORD, quality))


def _mixing(words: list[str]) -> Layout:
    has_fraction = len(words) == 3 and is_keyword(words[1], "2COMP")
    return Layout((_WORD, Field("model", Kind.WORD), Field("fraction") if has_fraction else _WORD))


def _status(words: list[str]) -> Layout:
    status = Field("status or setting", Kind.NOT_NEGATIVE, "OPEN CLOSED")
    return _ending_in(words, status, first=(_LINK if len(words) <= 2 else _WORD,), required=2)


def _energy(words: list[str]) -> Layout:
    first = _choice("keyword", "GLOBal PUMP DEMANd")
    if is_keyword(words[0], "DEMANd") or len(words) < 3:
        return Layout((first, _WORD, Field("value", Kind.NOT_NEGATIVE)), 3)
    of_pump = is_keyword(words[0], "PUMP")
    value = _CURVE if of_pump and is_keyword(words[-2], "EFFIciency") else Field("value", Kind.NOT_NEGATIVE)
    last = (_choice("keyword", "PRICE PATTern EFFIciency"), _PATTERN if is_keyword(words[-2], "PATTern") else value)
    return _ending_in(words, *last, first=(first, Field("pump", Kind.LINK)) if of_pump else (first,))


def _report(words: list[str]) -> Layout:
    if is_keyword(words[0], "NODEs LINKs") and not is_keyword(words[-1], "NONE ALL"):
        return Layout((_WORD, *(_NODE if is_keyword(words[0], "NODEs") else _LINK,) * max(len(words) - 1, 1)), 2)
    if is_keyword(words[0], "FILE"):
        return Layout((_WORD, _TEXT), 2)
    if is_keyword(words[0], "PAGE"):
        return _ending_in(words, _VALUE, first=(_WORD,), required=2)
    has_limit = is_keyword(word_at(words, 1), "BELOW ABOVE PRECision")
    return Layout((_WORD, Field("value", Kind.WORD), _VALUE if has_limit else _WORD), 2)


def _times(words: list[str]) -> Layout:
    first = _choice("keyword", "DURAtion HYDRaulic QUALity RULE MINImum PATTern REPOrt STARt STATistic")
    if is_keyword(words[0], "STATistic"):
        return _ending_in(words, _choice("statistic", "NOne AVERAGE MINIMUM MAXIMUM RANGE"), first=(first,), required=2)
    # The first word with a digit must be the time, or EPANET would pass over it.
    place = next((at for at, word in enumerate(words) if at and any(map(str.isdigit, word))), max(len(words) - 1, 1))
    return Layout((first, *(_WORD,) * (place - 1), TIME, *(TIME_UNIT,) * max(len(words) - place - 1, 0)), 2)


def _option(words: list[str]) -> Layout:
    if is_keyword(words[0], "DEMAND") and is_keyword(word_at(words, 1), "MODEL"):
        return Layout((_WORD, _WORD, _choice("demand model", "DDA PDA")))
    if is_keyword(words[0], "QUALity") and is_keyword(word_at(words, 1), "TRACE"):
        return Layout((_WORD, _WORD, Field("trace node", Kind.NODE)), 3)
    fields = next((fields for keywords, fields in _OPTIONS.items() if is_keyword(words[0], keywords)), None)
    if fields is None:
        return Layout((_choice("option", " ".join(_OPTIONS)),) if len(words) > 1 else (_WORD,))
    if is_keyword(words[0], "PRESSURE UNBAlanced") and not is_keyword(word_at(words, 1), "EXPonent CONTinue"):
        fields = fields[:1]
    # EPANET passes over an option that lacks its value, and so over Units=LPS.
    holds_value = not all(word.isalpha() for word in words) and not is_keyword(word_at(words, 1), "CONTinue")
    required = 1 + (1 if fields[-1] is _TEXT else len(fields))
    return Layout((_WORD, *fields), required if holds_value else 0)


LAYOUTS: dict[str, Callable[[list[str]], Layout]] = {
    "JUNCTIONS": lambda _: _JUNCTION,
    "RESERVOIRS": _tank,
    "TANKS": _tank,
    "PIPES": lambda words: _SHORT_PIPE if len(words) == 7 else _PIPE,
    "PUMPS": _pump,
    "VALVES": _valve,
    "PATTERNS": lambda words: Layout((_ID, *(Field("factor"),) * max(len(words) - 1, 1)), 2),
    "CURVES": lambda _: Layout((_ID, Field("x value"), Field("y value")), 3),
    "DEMANDS": lambda _: Layout((_NODE, Field("demand"), _PATTERN), 2),
    "EMITTERS": lambda _: Layout((_NODE, Field("coefficient", Kind.NOT_NEGATIVE)), 2),
    "LEAKAGE": lambda _: Layout((_LINK, Field("area", Kind.NOT_NEGATIVE), Field("expansion", Kind.NOT_NEGATIVE)), 3),
    "STATUS": _status,
    "CONTROLS": _control,
    "SOURCES": _source,
    "QUALITY": _quality,
    "REACTIONS": lambda words: _ending_in(words, Field("coefficient"), first=(_WORD, _WORD)),
    "MIXING": _mixing,
    "ENERGY": _energy,
    "REPORT": _report,
    "TIMES": _times,
    "OPTIONS": _option,
}
SECTIONS = (*LAYOUTS, "RULES", "TAGS", "COORDINATES", "VERTICES", *FREE_TEXT, "END")
