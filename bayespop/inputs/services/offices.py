"""The statistical offices that publish through PxWeb, and which of their tables make a data folder."""

from bayespop.inputs.options import Options
from bayespop.inputs.services.pxweb import Office, Query

_ICELANDIC = dict.fromkeys(["Aldur", "Ár"])
ICELAND = Office(
    version=1,
    url="https://px.hagstofa.is/pxen/api/v1/en",
    credit="Statistics Iceland, under CC BY 4.0",
    limits={"cells": 100_000, "values": 5_000, "calls": 100, "window": 10},
    queries={
        "population": Query("Ibuar/mannfjoldi/1_yfirlit/yfirlit_mannfjolda/MAN00101.px", {"Kyn": None, **_ICELANDIC}),
        "deaths": Query(
            "Ibuar/Faeddirdanir/danir/danir/MAN05221.px", {"Sveitarfélag": ["00"], "Kyn": None, **_ICELANDIC}
        ),
        "births": Query("Ibuar/Faeddirdanir/faeddir/faedingar/MAN05101.px", {"Eining": ["0"], **_ICELANDIC}),
        "migration": Query(
            "Ibuar/buferlaflutningar/buferlaflmillilanda/MAN01401.px",
            {"Kyn": None, "Ríkisfang": None, "Tegund flutnings": ["1", "2"], **_ICELANDIC},
        ),
    },
)

_NORWEGIAN = dict.fromkeys(["Kjonn", "Alder", "Tid"])
NORWAY = Office(
    version=2,
    url="https://data.ssb.no/api/pxwebapi/v2",
    credit="Statistics Norway, under CC BY 4.0",
    limits={"cells": 800_000, "calls": 40, "window": 60},
    queries={
        "population": Query("10211", _NORWEGIAN),
        "deaths": Query("10325", _NORWEGIAN),
        # This table counts each birth twice: by the mother's age and by the father's.
        "births": Query("06990", dict.fromkeys(["Alder", "Tid"]), choose=r"\b(mother|female|wom[ae]n)"),
    },
)

_SWEDISH = {"Region": ["00"], "Kon": None}
SWEDEN = Office(
    version=2,
    url="https://statistikdatabasen.scb.se/api/v2",
    credit="Statistics Sweden, under CC0",
    limits={"cells": 150_000, "calls": 30, "window": 10},
    queries={
        "population": Query("TAB638", {**_SWEDISH, "ContentsCode": ["BE0101N1"], "Alder": None, "Tid": None}),
        "deaths": Query("TAB960", {**_SWEDISH, "ContentsCode": ["BE0101D9"], "Alder": None, "Tid": None}),
        "births": Query("TAB1264", {**_SWEDISH, "ContentsCode": ["BE0101E2"], "AlderModer": None, "Tid": None}),
    },
    options=Options(counted_on="31-december", age_at_year_end=["births"]),
)

OFFICES = {"iceland": ICELAND, "norway": NORWAY, "sweden": SWEDEN}
