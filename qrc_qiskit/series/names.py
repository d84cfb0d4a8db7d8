"""What columns are commonly called. A name only tips the balance where the cells leave doubt."""

import re

TIME_NAMES = {
    "t",
    "time",
    "date",
    "datetime",
    "timestamp",
    "year",
    "month",
    "day",
    "epoch",
    "index",
}
PARTS = {
    "month": "m|mm|mo|mn|mnth|mon|month|monat|mois|mes|mês|mese|maand|месяц|月",
    "quarter": "q|qtr|quarter|quartal|trimestre",
    "week": "w|wk|week|epiweek|kw|woche|semaine|semana",
    "day of the year": "doy|yday|jday|day|day.?of.?year|julian.?day",
    "day": "d|dd|dy|da|day|tag|jour|d[ií]a|giorno|dag|день|日",
    "hour": "h|hh|hr|he|hour|time|stunde|heure|hora|ora|uur|час|时",
    "minute": "mm|mi|mn|min|minute|minuto",
    "second": "s|ss|sec|second",
}
PARTS["hour and minute"] = PARTS["hour"] + "|hhmm|hrmn"

_TIMELY = (
    "date|time|datetime|timestamp|ts|ds|dt|year|yr|yy|yyyy|period|epoch|unix|datum|zeit|jahr|année|"
    "annee|temps|año|ano|anno|fecha|tiempo|jaar|год|дата|время|年|年份|日期|时间"
)
_CYCLE = "index|month|week|day|hour|minute|period|interval|slot"
_SUFFIX = r"(?:[ _(\[/].*)?"

TIMELY = re.compile(rf"(?<![^\W_])(?:{_TIMELY})(?![^\W_])|^t$|(?:time|date|stamp|week)$")
"""A name with a word for time in it."""
COUNTER = re.compile(rf"t(?: ?[(\[/].*)?|(?:{_TIMELY}|{_CYCLE}|step|timestep|seconds){_SUFFIX}")
"""A name under which any rising numbers are a time."""
CYCLE = re.compile(rf"(?:{_CYCLE}){_SUFFIX}")
"""A name of numbers that may start again without being out of order."""
IDENTIFIER = re.compile(
    r"(?:unique|series|ticker|symbol|sensor|device|station|site|store|shop|item|product|sku|"
    r"country|region|city|firm|subject|patient)(?:[ _]?(?:id|no|code|name))?|id"
)
"""A name of a column that tells series apart."""
