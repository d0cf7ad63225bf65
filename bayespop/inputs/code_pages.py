"""Which code page a text that is not Unicode was saved in, as far as its letters tell."""

import re

WESTERN = "cp1252"

_LATIN = {  # the alphabets that each code page was made for, without a to z
    WESTERN: ["àâæçéèêëîïôœùûü", "äöüßé", "áéíñóúü", "áâãàçéêíóôõú", "àèéìòù", "åäöé", "æøåé", "áðéíóúýþæö", "õäöüšž"],
    "cp1250": ["ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"],
    "cp1257": ["ąčęėįšųūž", "āčēģīķļņšūž"],
    "cp1254": ["çğıöşüâîİ"],
    "iso8859_2": ["ąćęłńóśźż", "áčďéěíňóřšťúůýž"],
}
_KANA_AND_KANJI = "\u3040-\u30ff\u4e00-\u9fff々"
_SCRIPTS = {
    "cp949": "가-힣",
    "cp1251": "А-яЁёЄєІіЇї",
    "cp932": _KANA_AND_KANJI,
    "euc_jp": _KANA_AND_KANJI,
    "gbk": "\u4e00-\u9fff",
}
_SIGNS = "\xa0\xad©®°ºª§±×µ·«»€£¥¹²³¼½¿¡\u2010-\u2027‰™\u2190-\u22ff\u25a0-\u25ff\u3000-\u303f\uff01-\uff5e※"
_SIGN_IN_A_WORD = re.compile(
    r"[¡-ª¬-º¼-¿]{2}|[¢-ª¬-º¼-¾][À-ÿ]|[^\W\d_¹²³][©®§±£¥¹²³¼½¿¡†‡‰„‚]+[^\W\d_¹²³]|[£¥][^\W\d]|[^\W\d_]{3}[¹³¿](?!\S)"
)


def _fits(text: str, code_page: str) -> bool:
    letters = set(re.sub(rf"[\x00-\x7f{_SIGNS}]", "", text))
    if code_page in _LATIN:
        alphabets = (set(alphabet + alphabet.upper()) for alphabet in _LATIN[code_page])
        is_latin = not re.search(r"[^\x00-\x7f\W]{5}", text)  # no word is all accents
        return is_latin and not _SIGN_IN_A_WORD.search(text) and any(letters <= alphabet for alphabet in alphabets)
    words = re.findall(rf"([A-Za-z]?)([{_SCRIPTS[code_page]}]+)([A-Za-z]?)", text)
    apart = [word for before, word, after in words if not before and not after]
    foreign = re.sub(f"[{_SCRIPTS[code_page]}]", "", "".join(letters))
    return not foreign and 3 * len(apart) > 2 * len(words) and any(len(word) > 1 for word in apart)


def readings(content: bytes) -> dict[str, str]:
    """The code pages in which the content is the text of some language, likeliest first, each with that text."""
    found: dict[str, str] = {}
    for code_page in (*_LATIN, *_SCRIPTS):
        try:
            # Windows' Korean page takes almost any two bytes, so the narrower standard is the test.
            text = content.decode("euc_kr" if code_page == "cp949" else code_page)
        except UnicodeDecodeError:
            continue
        if text not in found.values() and _fits(text, code_page):
            found[code_page] = text
    return found
