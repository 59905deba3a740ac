"""Guessing the code page of text that is not UTF-8, from as little as one name.

Digits are the same in every code page, so a wrong guess can only misspell a name. Each page is
scored by how likely the words that it gives are in a language that uses it. General detectors
need more text than a table of numbers has.
"""

import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

from diffq.tables._column import notes, option

# The letters outside ASCII of each language, roughly from the most frequent to the least.
_WESTERN = (
    "éèàêçôîùûâïëœ",
    "üäöß",
    "óíáéñúü",
    "ãçéáíóõêúâôà",
    "àèùòìé",
    "äåö",
    "åøæé",
    "ðáíþóæöúéý",
)
_RUSSIAN = "оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфъё"
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": ("łęąóżśćńź", "íáéěýřčžšůúňťďó", "áíčýžšéúľťôňďäóĺŕ", "éáöóőíüúű", "ăîşţâ", "čšžćđ"),
    "cp1254": ("ıüşçğöİâ",),
    "cp1257": ("šėųžįąūčę", "āēīšūņļžķģč"),
    "mac_roman": _WESTERN[:4],
    "cp850": _WESTERN[:4],
    "cp1251": (_RUSSIAN, "оанівиртесклудмпзяьбгчхйцжюїшєщфґ"),
    "koi8_r": (_RUSSIAN,),
    "cp866": (_RUSSIAN,),
    "cp1253": ("αοτεινρσκπμυληςάίόέγωήδύχθώφβξζψϊΐϋ",),
    "cp1255": ("יוהלתמארבשנעםדכקחפסןגצטזךףץ",),
    "cp1256": ("اليمونرتبةعدسفهقكأحجشطصىخإضزذثغئءظآؤ",),
    "cp874": ("านรอกเง่ม้ยลวัดทีสิตะปบคหแพขจใไโู็ุ์ืำึชผถซธศณษญภฟฝฉฐฮ",),
}
# For pages of two bytes a character: ranges of first bytes, each with its share of usual text.
_BLOCKS = {
    "cp932": ((0x81, 0x81, 0.05), (0x82, 0x83, 0.45), (0x88, 0x98, 0.48)),
    "gb18030": ((0xA1, 0xA3, 0.02), (0xB0, 0xD7, 0.96)),
    "cp949": ((0xB0, 0xC8, 0.98),),
    "cp950": ((0xA1, 0xA1, 0.02), (0xA4, 0xC6, 0.96)),
    "euc_jp": ((0xA1, 0xA1, 0.05), (0xA4, 0xA5, 0.45), (0xB0, 0xCF, 0.48)),
}
_RARE_PAGES = {"mac_roman", "cp850", "koi8_r", "cp866", "euc_jp", "cp1257", "cp874"}
_SIGNS = "€£°–—‘’“”„«»…·ºª©®§×\xa0"
_UNLIKELY = math.log(1e-5)
_CLEAR = math.log(30)  # the odds against the next reading, below which a guess is weak
_WORD = re.compile(rb"[@-~]{0,20}[\x80-\xff][@-~\x80-\xff]{0,60}")


def guess_code_page(name: str, data: bytes) -> str:
    """The likeliest code page. Logs it, and warns if another reading is nearly as likely."""
    words = list(dict.fromkeys(word[0] for word in islice(_WORD.finditer(data), 5000)))[:100]
    words = [word for word in words if len(word) < 60] or words  # others may be cut in a character
    (score, page), *others = sorted(_scores(words), reverse=True)
    for other_score, other in others:
        for word in words if score - other_score < _CLEAR else ():
            taken, rival = word.decode(page, "replace"), word.decode(other, "replace")
            if taken != rival:
                notes.warning(
                    "%s is not UTF-8, and its encoding is a weak guess: %s gives %r, but %s gives "
                    "%r. Took the first. To choose, give %s.",
                    *(name, page, taken, other, rival, option("encoding")),
                )
                return page
    notes.info("%s is not UTF-8: read as %s. To change, give %s.", name, page, option("encoding"))
    return page


def _scores(words: list[bytes]) -> Iterator[tuple[float, str]]:
    """The log of each page's probability, up to a constant."""
    models: list[tuple[str, Callable[[str], float]]] = [
        (page, partial(_alphabetic, letters)) for page in _ALPHABETS for letters in _ALPHABETS[page]
    ]
    models += [(page, partial(_ideographic, page)) for page in _BLOCKS]
    for page, model in models:
        prior = 2 if page == "cp1252" else -3 if page in _RARE_PAGES else 0
        yield prior + sum(model(word.decode(page, "replace")) for word in words), page


def _alphabetic(letters: str, word: str) -> float:
    latin, score = max(letters) < "ɐ", 0.0
    for before, char, after in zip(f" {word}", word, f"{word[1:]} ", strict=False):
        if char.isascii():
            # An ASCII byte has a price too, since a page of two bytes may take it for half of one.
            score += math.log(1 / 20) if char.isalpha() else math.log(1 / 1000)
            score += _UNLIKELY / 2 * (char.isupper() and before.islower() and not before.isascii())
            continue
        rank = letters.find(char if char in letters else char.lower())
        if rank < 0:
            sign = char in _SIGNS and not (before.isalpha() and after.isalpha() and char != "’")
            score += math.log(1 / 200) if sign else _UNLIKELY
            continue
        # Frequencies fall by a factor of some 20 from a language's first letter to its last.
        score += math.log(3 / len(letters)) - 3 * (rank + 0.5) / len(letters)
        if latin:  # accented letters are a minority, and seldom neighbours
            score += math.log(0.5 if before.isascii() else 0.1)
        elif any(near.isascii() and near.isalpha() for near in (before, after)):
            score += _UNLIKELY / 2
        if char.isupper() and before.isalpha():
            score += _UNLIKELY / 2 if before.islower() or after.islower() else math.log(0.5)
        if (char in "ךםןףץςة" and after.isalpha()) or (char in "כמנצσ" and not after.isalpha()):
            score += _UNLIKELY / 2  # these letters have a form of their own at a word's end
    return score


def _ideographic(page: str, word: str) -> float:
    score = 0.0
    for char, after in zip(word, f"{word[1:]} ", strict=False):
        code = char.encode(page, "ignore")
        if char.isascii():
            score += math.log(1 / 20) if char.isalpha() else math.log(1 / 1000)
            score += _UNLIKELY / 3 * (not after.isascii())
            continue
        usual = len(code) == 2 and (code[1] > 0xA0 or page in ("cp932", "cp950"))
        row = 188 if page == "cp932" else 157 if page == "cp950" else 94
        shares = [
            share / (row * (last - first + 1))
            for first, last, share in _BLOCKS[page]
            if usual and first <= code[0] <= last
        ]
        score += math.log(shares[0]) if shares else 1.5 * _UNLIKELY
        score += _UNLIKELY / 3 * (after.isascii() and after.isalpha())
    return score
