"""The words that tables use, in English and the Nordic languages, as patterns over `fold`ed text."""

import re
import unicodedata
from functools import lru_cache

_PLAIN = str.maketrans(
    {"ø": "o", "æ": "ae", "ð": "d", "þ": "th", "_": " "}
    | dict.fromkeys("‐‑‒–—−", "-")
    | dict.fromkeys("¹²³⁴*†'’\u200b\u200e\u00ad", "")
)


@lru_cache(maxsize=2**16)
def fold(label: str) -> str:
    """A label without its case, accents, footnote marks and stray spaces."""
    letters = unicodedata.normalize("NFKD", label.casefold().translate(_PLAIN))
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


TOTAL = re.compile(
    r"(\d+ )?((grand |sub)?total[ts]?\b.*|.*\btotalt?|tot|t|all|all (ages|\w+s)|sum|alls|samtals"
    r"|i ?alt|.* i alt"
    r"|alle( \w+)?|samtliga.*|yhteensa|kaikki.*|whole .*|riket|hela .*|hele landet|landid allt|koko maa"
    r"|both( sexes)?|begge .*|bada .*|baedi kyn|persons|(men|males?) and (women|females?))"
)
UNKNOWN = re.compile(
    r"unk|n/?a|missing|.*\b(unknown|unspecified|not (available|stated|known|specified)|okan[dt]"
    r"|uppgift saknas|ukjent|uoppgitt|uoplyst|ukendt|otilgreint|otilgreindur|othekktur|tuntematon)\b.*"
)
SEXES = {
    "female": "females?|wom[ae]n|girls?|kvinnor|kvinna|kvinner?|kvinder?|konur|kona|naiset|nainen|flickor"
    "|jenter|piger|stulkur|tytot|kvk",
    "male": "males?|m[ae]n|boys?|menn|mann|maend|mand|karlar|karl|miehet|mies|pojkar|gutter|drenge|drengir|pojat|kk",
    "other": "others?|non-? ?binary.*|diverse?|x|kynsegin.*|annad|annat|annet|andet|muu",
}
SEX_LETTERS = {"f": "female", "k": "female", "w": "female", "m": "male"}

YEARS_OF_AGE = r"years? old|years? of age|years?|yrs?|y|aged?|from|ara|ars|ari|ar|aar|vuotta|vuotiaat|v"
FIRST_YEAR = r"(in|on) (the )?(1st|first) year|a 1\. ari|a fyrsta ari|infants?"
UNDER = r"<|lt|under|below|less than|younger than|yngre [ae]nd?n?|yngri en|undir|alle"
AT_MOST = r"(and|or|och|og|eller|eda|tai) (under|less|younger|below|yngre|yngri|alle|derunder)"
AT_LEAST = (
    r"\+|plus|(and|or|&|och|og|eller|eda|tai|ja) "
    r"(over|older|above|more|up|[ae]ldre|aeldre|eldri|derover|mer|yli|enemman)"
)

# What a column is, by its heading. The first that matches wins.
DIMENSIONS = {
    "age definition": r"agedef|age definition",
    "citizenship": r"citizen(ship)?|nationality|country of citizenship|rikisfang|medborgarskap"
    r"|statsborgerskap|statsborgerskab|kansalaisuus",
    "age": r"(mothers |maternal |moderns |moders |mors |aidin )?(ages?|alder|aldur|ika)"
    r"( ?(class|groups?|grp|band|grupp?e?|sgruppe|sflokkur|ryhma|modur|of (the )?mother|in years|at .*))?",
    "sex": r"(childs |barnets |lapsen )?(sex|gender|kon|kjonn|kyn|sukupuoli)( of (the )?child| barns)?",
    "year": r"(calendar |reference )?(years?|yr|time( period)?|period|date)|ar|aar|tid|vuosi|artal",
    "country": r"geo|geopolitical entity.*|country( name| or area)?|ref area|location|land|cntry|popname",
    "part": r"regions?|municipalit(y|ies)|county|district|province|state|area|kommune?r?|lan|fylke|omrade"
    r"|sveitarfelag|landshluti|landsvaedi|alue|kunta|maakunta|(marital|civil) status|marsta|civilstand"
    r"|sivilstand|hjuskaparstada|siviilisaaty|birth order|ord brth|cohort|country of birth|c birth|month",
}
_QUALIFIER = r"( ?\(.*\)| code| id| name)?"

# What a column's numbers count. The first that matches wins.
MEASURES = {
    "net migration": r"\bnet\b|netto|umfram",
    "rate": r"\brates?\b|^(asfr|mx)$|frjosemi|fruktsamhet|fruktbarhet|dodstal",
    "immigration": r"immigra|arrivals|inflow|inn?flytt|in[nd]?vandr|adflutt|maahanmuut",
    "emigration": r"emigra|departures|outflow|utflytt|u[td]vandr|brottflutt|maastamuut",
    "deaths": r"death|\bdod[ae]\b|\bdanir|kuolleet",
    "births": r"birth|fodda|fodte|faeddir|syntyneet",
    "exposures": r"exposure|person.years",
    "population": r"population|^pop$|folkmangd|folkemengde|folketal|befolkning|mannfjoldi|vaesto",
    "count": r"^((obs )?values?|number|counts?|n|antall?|fjoldi|persone?[rs]|total)$",
}

COUNTRIES = frozenset(
    name.replace("_", " ")
    for name in """albania argentina armenia australia austria azerbaijan bangladesh belarus belgium brazil
    bulgaria canada chile china colombia croatia cyprus czechia czech_republic danmark denmark egypt estonia
    ethiopia faroe_islands finland france germany greece greenland hungary iceland india indonesia iran
    ireland island israel italy japan kenya latvia liechtenstein lithuania luxembourg malta mexico moldova
    montenegro netherlands new_zealand nigeria norge north_macedonia norway pakistan philippines poland
    portugal romania russia serbia slovakia slovenia south_africa south_korea spain suomi sverige sweden
    switzerland taiwan thailand turkey turkiye ukraine united_kingdom united_states vietnam""".split()  # noqa: SIM905
)


def is_total(label: str) -> bool:
    return bool(TOTAL.fullmatch(fold(label)))


def is_country(label: str) -> bool:
    return fold(label).lstrip("0123456789 ") in COUNTRIES


def dimension(heading: str) -> str | None:
    """Which of `DIMENSIONS` a heading names."""
    text = fold(heading)
    return next((name for name, words in DIMENSIONS.items() if re.fullmatch(f"({words}){_QUALIFIER}", text)), None)


def measure(label: str) -> str | None:
    """Which of `MEASURES` a label names."""
    text = fold(label)
    return next((name for name, words in MEASURES.items() if re.search(words, text)), None)
