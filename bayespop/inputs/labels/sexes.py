"""Sexes from the labels that stand for them."""

import re
from collections.abc import Iterable
from functools import lru_cache

from bayespop.inputs.labels.words import fold, has_word, is_total, is_unknown, is_word, whole, within, without_unit

BOTH = ("female", "male")


def sex_letter(label: str) -> str | None:
    return next((sex for sex in BOTH if is_word(f"sex.{sex}_letter", label)), None)


@lru_cache(maxsize=2**16)
def parse_sex(label: str) -> str | None:
    """female, male, other (which includes unknown) or total."""
    text = re.sub(r"^\d{1,2}[ .:-]+(?=\D)", "", without_unit(label)).rstrip(".+")
    alone = within("total_word").sub("", text).strip(" ,:-")  # "Males, total" are males
    for sex in (*BOTH, "other"):
        if is_word(f"sex.{sex}", alone):
            return sex
    if found := re.fullmatch(rf"{whole('column.sex')}[ :=]+(.+)", text):  # "Sexe féminin" or "SEX_F"
        return parse_sex(found[1])
    if is_total(text):
        return "total"
    return "other" if is_unknown(text) else sex_letter(text)


def parse_sexes(labels: Iterable[str]) -> dict[str, str | None]:
    """A column's sexes. Beside H for "hombres" or "homens", M stands for "mujeres" or "mulheres"."""
    sexes = {label: parse_sex(label) for label in labels}
    if "female" not in sexes.values() and {"h", "m"} <= set(map(fold, sexes)):
        sexes |= {label: "female" for label in sexes if fold(label) == "m"}
    return sexes


def sex_in(sentence: str) -> str | None:
    """The sex that a title names, if it names only one or ends with it, as in "Isle of Man, Females"."""
    named = [sex for sex in BOTH if has_word(f"sex.{sex}", sentence)]
    last = parse_sex(sentence.rpartition(",")[2])
    return last if last else named[0] if len(named) == 1 else None


def sexes_in_names(names: list[str]) -> list[str | None]:
    """The sex in each name. Names that differ only in a letter, as in "pop_w" and "pop_m", are told by it."""
    words = [set(re.findall(r"[^\W\d_]+", fold(name))) for name in names]
    own = [" ".join(these - set.intersection(*words)) for these in words]
    letters = parse_sexes(own)
    if set(BOTH) <= set(letters.values()):
        return [letters[word] for word in own]
    return list(map(sex_in_name, names))


def sex_in_name(name: str) -> str | None:
    """The sex in a file's or a sheet's name, as in "deaths_women.csv", or "popF.txt" of R's bayesPop."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[a-z][FM])(?=proj)|[\W\d_]+", " ", name)
    words = re.sub(r"\b(pop|mx)([fm]|(?:fe)?males?)\b", r"\1 \2", fold(spaced))
    letters = {sex_letter(word) for word in words.split() if word in ("f", "m")}
    return sex_in(words) or (letters.pop() if len(letters) == 1 else None)
