"""What a column's heading says about it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from schottky.readers import vocabulary
from schottky.readers.meaning import temperatures
from schottky.readers.meaning.temperatures import Stated
from schottky.readers.meaning.units import DENSITY, Unit, parse_unit, plain

ELECTRICAL = ("voltage", "current")


@dataclass(frozen=True)
class Meaning:
    #: "voltage", "current", "temperature", "flag", "group", "other", or None if unknown.
    kind: str | None = None
    unit: Unit | None = None
    #: Something in the place of the unit that is not one we know.
    unclear_unit: str | None = None
    #: Named J or "density", whatever the unit.
    density: bool = False
    second_best: bool = False
    #: The words that tell this column from others of its kind: "anode", "2".
    label: str = ""
    temperature: Stated | None = None


_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_WORDS = re.compile(r"[^\W\d_]+|\d+(?:\.\d+)?")
_CAMEL = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_FORMULAS = (
    r"d ?\(?(?:ln|log)?[ (]*[vij]\)? ?/|d[vi]d[vi]",  # dV/dlnI
    r"[ij] ?[/*] ?[vut]\b|[vu] ?[/*] ?[ij]\b",  # I/V
    r"(?:^|(?<=\())1 ?/ ?[a-z]|[vijt] ?(?:\^|\*\*)",  # 1/T, V^2
    r"(?:ln|log|lg|sqrt)(?:10)?_?(?:abs)?[vij]|[hf] ?\([vij]\)|√",  # lnI, H(I)
    r"(?:start|stop)[vi]\b|[vij](?:fit|err|std|min|max|lim|comp|range)|u\([ij]\)|δ|σ|±",  # Ifit, ΔI
)
_FORMULA = re.compile(f"(?<![a-z])(?:{'|'.join(_FORMULAS)})")
_SCALED = re.compile(
    r"[x×*/] ?(?:10|1e)|(?<![a-z\d])(?:10\^|1e[+-]?\d)|[?\ufffd]|\ba\.? ?u\b|\barb"
)
# A rating or a condition, as in "60V/2A" and "I at 5mW": its letters name no column and no unit.
_VALUE = re.compile(
    r"(?<![^\W_])(?:\d+(?:\.\d+)?(?:[kmunpμ]?[va]| ?min)"
    r"|[^\W\d_]+ ?= ?[-+]?[\d.]+(?: ?m?v)?)(?![^\W_])",
    re.IGNORECASE,
)
_ARBITRARY = re.compile(r"\ba\. ?u\b", re.IGNORECASE)
_UNIT_LIKE = re.compile(r"[^\d\s]{1,2}[av]|[munpμ]?[av] ?[/·*].+")
_DEVICE_HEADING = re.compile(
    rf"(?:{'|'.join(sorted(vocabulary.DEVICES))})[ _]?(?:id|name|label|number|n[or]\.?|#)?"
)
_TIME_UNITS = {"s", "ms", "us", "sec", "h", "time"}
#: Not the current of a source, a base or an n contact.
_ELEMENTS = {"Si", "Ni", "Bi"}
_NAMED = {
    "voltage": vocabulary.VOLTAGE,
    "current": vocabulary.CURRENT | vocabulary.DENSITY,
    "temperature": vocabulary.TEMPERATURE,
}
_ALL_NAMES = frozenset().union(*_NAMED.values())
_KNOWN = _ALL_NAMES | vocabulary.DERIVED | vocabulary.OTHER | vocabulary.FILLER | vocabulary.AFFIXES
_UNSPACED = re.compile("(" + "|".join(sorted(w for w in _ALL_NAMES if w[0] > "\u2e80")) + ")")
_STEMS = ("voltage", "current", "temperature", "temp", "volt", "curr", "v", "i", "j")


@lru_cache(maxsize=4096)
def meaning_of(name: str, *remarks: str) -> Meaning:
    """`remarks` are the column's cells in the other heading rows: a unit, a comment."""
    if heads_devices(name) and name.casefold().endswith("id"):  # Not the current of a drain.
        return Meaning("group")
    temperature, text = temperatures.in_heading(name[:200])
    unit, unclear, text = _take_unit(text)
    labels = []
    for remark in filter(None, remarks):
        if stated_unit := parse_unit(remark):
            if unit and unit.kind == stated_unit.kind and unit != stated_unit:
                unclear = remark
            unit = unit or stated_unit
        elif _UNIT_LIKE.fullmatch(remark.casefold().strip("()[]")) or _SCALED.search(remark):
            unclear = remark
        else:
            stated, rest = temperatures.in_heading(remark[:200], remark=True)
            temperature = temperature or stated
            labels += _WORDS.findall(rest.casefold())
    meaning = _named(text, unit)
    if meaning.kind in ELECTRICAL and (unclear or _SCALED.search(text.casefold())):
        meaning = replace(meaning, unclear_unit=unclear or name)
    label = " ".join([*meaning.label.split(), *labels])
    return replace(meaning, label=label, temperature=temperature)


def heads_devices(name: str) -> bool:
    """As "Device", "sample_name" and "Diode no." do."""
    return bool(_DEVICE_HEADING.fullmatch(name.casefold()))


def _take_unit(text: str) -> tuple[Unit | None, str | None, str]:
    """A unit that is marked as one, anything unclear in its place, and the remaining text."""
    unclear = None
    for bracket in reversed(list(_BRACKETS.finditer(text))):
        inside, rest = bracket[1].strip(), f"{text[: bracket.start()]} {text[bracket.end() :]}"
        if unit := parse_unit(inside):
            return unit, None, rest
        if _UNIT_LIKE.fullmatch(inside.casefold()):
            unclear = inside
    folded = text.lower()
    if density := re.search(rf"(?<![^\W\d_j]){DENSITY.pattern}", folded):
        return parse_unit(density[0]), None, f"{text[: density.start()]} {text[density.end() :]}"
    head, slash, tail = text.partition("/")
    if slash and not _FORMULA.search(folded):
        if unit := parse_unit(tail):
            return unit, None, head
        if re.search(r"(?<![^\W_])[munpμ]?a ?$", head.casefold()) or _UNIT_LIKE.fullmatch(tail):
            unclear = text
    return None, unclear, text


def _named(text: str, unit: Unit | None) -> Meaning:
    folded = text.casefold()
    values = _VALUE.findall(folded)
    words = list(_split(_VALUE.sub(" ", _ARBITRARY.sub(" ", text))))
    if "".join(words) in vocabulary.FLAGS:
        return Meaning("flag")
    kind = _kind(words, unit, folded)
    if _FORMULA.search(folded) or vocabulary.DERIVED.intersection(words):
        return Meaning("other")
    if words[:1] == ["t"] and _TIME_UNITS.intersection(words):
        return Meaning("other")
    doubtful = False
    if unit is None:
        unit, words = _take_unit_word(words, kind, folded)
        # In NA_7_I or I_PA3, NA and PA may be units or part of the sample's name.
        doubtful = kind in ELECTRICAL and not unit and any(_is_prefixed(w, kind) for w in words)
    if kind is None:
        kind = _kind_without_a_name(words, unit, folded)
    elif unit is None and kind in ELECTRICAL and vocabulary.OTHER.intersection(words):
        kind = "other"
    elif unit and unit.kind == "other":
        # I(t) is a current; t (s) and "Current time (s)" are not.
        kind, unit = kind if kind in ELECTRICAL and len(words) == 1 else "other", None
    mismatch = unit is not None and kind in _NAMED and unit.kind != kind
    ignored = _ALL_NAMES | vocabulary.FILLER | vocabulary.SECOND_BEST | {"bias"}
    return Meaning(
        "other" if mismatch and kind == "temperature" else kind,
        None if mismatch else unit,
        unclear_unit=text.strip() if mismatch or doubtful else None,
        density=bool(vocabulary.DENSITY.intersection(words)) and not _is_socket(words, folded),
        second_best=bool(re.search(r"\||^d[vui]\b", folded))
        or bool(vocabulary.SECOND_BEST.intersection(words)),
        label=" ".join(word for word in (*words, *values) if word not in ignored),
    )


def _is_socket(words: list[str], text: str) -> bool:
    """In "Current J5", J5 is where the sample was plugged in."""
    only_j = vocabulary.DENSITY.intersection(words) == {"j"}
    return only_j and bool(vocabulary.CURRENT.intersection(words) and re.search(r"j\d", text))


def _kind(words: list[str], unit: Unit | None, text: str) -> str | None:
    named = [(word, kind) for word in words for kind, names in _NAMED.items() if word in names]
    if unit and any(kind == unit.kind for _, kind in named):
        return unit.kind
    if "bias" in words:
        named = [entry for entry in named if not re.search(rf"(?<![^\W_]){entry[0]}\d", text)]
    if unit and unit.kind in ELECTRICAL:
        named = [entry for entry in named if entry[0] != "t"]  # As in "T2 (mA)": trace 2.

    def rank(entry: tuple[str, str]) -> tuple[bool, ...]:
        """A word outranks a letter, and a letter by itself those in Si, T3 or V2O5."""
        word = entry[0]
        alone = re.search(rf"(?<![^\W_]){word}(?![^\W_])", text)
        last = re.search(rf"(?<![^\W_]){word}[^\W\d_]*[\W_]*$|{word}[\W_]*$", text)
        numbered = re.search(rf"{word}\d", text)
        return len(word) > 1, bool(alone), word != "t", not numbered, bool(last)

    return max(named, key=rank)[1] if named else None


def _kind_without_a_name(words: list[str], unit: Unit | None, text: str) -> str | None:
    if unit and unit.kind in ELECTRICAL:
        return unit.kind
    if vocabulary.OTHER.intersection(words) and not vocabulary.GROUP.intersection(words):
        return "other"
    if unit:
        return unit.kind
    if "bias" in words:
        return "voltage"
    return "group" if vocabulary.GROUP.intersection(words) and not re.search(r"\d", text) else None


def _take_unit_word(words: list[str], kind: str | None, text: str) -> tuple[Unit | None, list[str]]:
    """A unit that stands among the words, as in I_mA or "voltage in mV"."""
    for place in reversed(range(len(words))):
        word, unit = words[place], parse_unit(words[place])
        if unit is None or unit.kind != (kind or unit.kind):
            continue
        if kind and len(words) == 1 and len(word) == 1:
            continue  # V alone is a name.
        if word == "a" and not re.search(r"[ _,]a" if kind else "_a", text):
            continue  # Ia is the anode's current, and "Channel A" is not in amperes.
        if kind is None and unit.kind not in ELECTRICAL and not (unit.scale and len(word) > 3):
            continue
        if unit.kind in ELECTRICAL and not _stands_as_unit(words, place, text):
            continue
        if word != "v" or any(other in vocabulary.VOLTAGE | {"bias"} for other in words[:place]):
            return unit, words[:place] + words[place + 1 :]
    return None, words


def _stands_as_unit(words: list[str], place: int, text: str) -> bool:
    """A unit follows the quantity's name. The letters of a sample's name can stand anywhere."""
    word, before, after = words[place], words[:place], words[place + 1 :]
    if re.search(rf"(?<![^\W_]){word}\d", text) or vocabulary.OBJECTS.intersection(before[-1:]):
        return len(word) > 1 and not after
    if word in _ALL_NAMES and word != "v":
        return True  # As "amps" is both.
    names = [p for p, other in enumerate(before) if other in _ALL_NAMES | {"bias"}]
    if not names:
        return (_ALL_NAMES | {"bias"}).isdisjoint(after) and (len(word) > 1 or not after)
    between = [other for other in before[names[-1] + 1 :] if not other[0].isdigit()]
    return len(word) > 1 or (_KNOWN.issuperset(between) and _ALL_NAMES.isdisjoint(after))


def _is_prefixed(word: str, kind: str | None) -> bool:
    return bool((unit := parse_unit(word)) and unit.kind == kind and unit.exponent)


def _split(text: str) -> Iterator[str]:
    """Words in lower case, with compounds such as AnodeV, vd and absmean taken apart."""
    for word in _WORDS.findall(_UNSPACED.sub(r" \1 ", plain(text))):
        folded = word.casefold()
        if (
            word in _ELEMENTS
            or folded in _KNOWN
            or (len(folded) > 1 and folded not in ("av", "kv") and parse_unit(word))
        ):
            yield folded
        elif pieces := _compound(folded):
            yield from pieces
        elif word.isascii() and len(humps := _humps(word)) > 1:
            yield from (piece for hump in humps for piece in _split(hump))
        else:
            yield folded


def _humps(word: str) -> list[str]:
    unit, but_last = re.search(r"(?<=[a-z]{2})[munp][AV]$", word), word[:-1].casefold()
    if unit and not _compound(but_last) and but_last not in _KNOWN:
        return [word[: unit.start()], unit[0]]
    return _CAMEL.findall(word)


def _compound(word: str) -> list[str] | None:
    if word.startswith("abs"):
        return ["abs", *_split(word[3:])]
    for stem in _STEMS:
        if word.startswith(stem):
            rest = word.removeprefix(stem)
            unit = parse_unit(rest) if len(rest) > 1 or len(stem) > 1 else None
            if rest in vocabulary.AFFIXES | vocabulary.DENSITY or (unit and unit.kind != "other"):
                return [stem, rest]
        if word.endswith(stem) and word.removesuffix(stem) in vocabulary.AFFIXES:
            return [word.removesuffix(stem), stem]
    return None
