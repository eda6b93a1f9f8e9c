"""The words that a reader sees in place of a result's, a parameter's or a scenario's name."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from agjax.core.errors import InputError
from agjax.core.names import flatten, key_of

OF_A_SCENARIO = "scenarios."  # starts the key of a scenario's label
# In a table, the column of labels that goes with each column of names.
LABEL_COLUMNS = {"variable": "label", "parameter": "parameter_label", "scenario": "scenario_label"}

OF_A_PART = "names."  # and that of the words for a part of any name, such as a market or a region
_FIELDS = ("label", "description")


class Words(NamedTuple):
    label: str = ""
    description: str = ""

    def as_stated(self) -> str | dict[str, str]:
        """The shortest form that a model file can give them in."""
        return {field: text for field, text in self._asdict().items() if text} if self.description else self.label


def flat_labels(stated: Mapping[str, Any]) -> dict[str, Any]:
    """Nested tables of labels, under dotted names."""
    return flatten(stated, _FIELDS)


def read_labels(stated: Mapping[str, Any]) -> dict[str, Words]:
    """A table of labels, by name or pattern."""
    labels = {}
    for name, entry in flat_labels(stated).items():
        fields = dict(entry) if isinstance(entry, Mapping) else {"label": entry}
        if fields.keys() - set(_FIELDS) or not all(isinstance(text, str) for text in fields.values()):
            raise InputError(f'"{name}": give text in quotation marks, or {{ label = "...", description = "..." }}.')
        labels[name] = Words(**{field: " ".join(text.split()) for field, text in fields.items()})
    return labels


class _Table:
    """Words by name or pattern. A name wins over a pattern, and a longer pattern over a shorter."""

    def __init__(self, words: Mapping[str, Words], ignores_case: bool) -> None:
        self._fold = str.casefold if ignores_case else str
        self._by_name = {self._fold(name): entry for name, entry in words.items()}
        patterns = sorted((name for name in words if "*" in name), key=lambda name: -len(name.replace("*", "")))
        flags = re.IGNORECASE if ignores_case else re.NOFLAG
        self._by_pattern = [(pattern, _capturing(pattern, flags), words[pattern]) for pattern in patterns]

    def matches(self, name: str) -> Iterator[tuple[Words, Sequence[str]]]:
        """Each entry that fits, the best first, with what its stars stood for."""
        if "*" not in name and (words := self._by_name.get(self._fold(name))):
            yield words, ()
        for pattern, fits, words in self._by_pattern:
            is_of_its_kind = pattern.startswith(OF_A_SCENARIO) == name.startswith(OF_A_SCENARIO)
            if is_of_its_kind and (match := fits.fullmatch(name)):
                yield words, match.groups()


class Labels:
    """A file's own words, and then its family's. Each `*` in a label stands for what one in its pattern matched."""

    def __init__(self, own: Mapping[str, Words], usual: Mapping[str, str] = {}, ignores_case: bool = False) -> None:
        """Among the `usual` labels, a star in a name's stands for the name without its first part.

        And a key that ends in a dot starts other names. The star in its label stands for the label of the rest.
        """
        self._own = own
        self._prefixes = {key: label for key, label in usual.items() if key.endswith(".")}
        defaults = {
            name: Words(label if "*" in name else self._filled(label, [name.partition(".")[2]]))
            for name, label in usual.items()
        }
        self._tables = [_Table(words, ignores_case) for words in (own, defaults)]

    def of(self, name: str) -> Words:
        """Empty words for a name that has none."""
        found = [
            Words(self._filled(words.label, matched), self._filled(words.description, matched))
            for table in self._tables
            for words, matched in table.matches(name)
        ]
        for prefix, form in self._prefixes.items():
            if name.startswith(prefix) and (rest := self.of(name.removeprefix(prefix))).label:
                found.append(rest._replace(label=form.replace("*", rest.label)))
        return Words(*(next(filter(None, texts), "") for texts in zip(Words(), *found, strict=True)))

    def of_parts(self, parts: str) -> str:
        """Some of a dotted name in words. A star, as in the name of a shared draw, means them all."""

        def in_words(part: str) -> str:
            return self._own.get(OF_A_PART + part, Words()).label or part.replace("_", " ").replace("*", "all")

        return ", ".join(map(in_words, parts.split(".")))

    def _filled(self, text: str, matched: Sequence[str]) -> str:
        fillings = map(self.of_parts, matched)
        filled = re.sub(r"\*", lambda _: next(fillings, "*"), text)
        is_of_them_all = any(part.endswith("*") for part in matched)
        return re.sub("[:,] all$", "", filled) if is_of_them_all else filled

    def of_scenario(self, name: str) -> Words:
        return self.of(OF_A_SCENARIO + name)

    def of_parameter(self, name: str, periods: Collection[str] = ()) -> Words:
        """A parameter's name may end in one of the `periods`, which its label then does too."""
        stem, _, last = name.rpartition(".")
        if stem and all(end in periods for end in last.split(":") if end) and name not in self._own:
            words = self.of(stem)
            return words._replace(label=f"{words.label}, {_span(last)}") if words.label else words
        return self.of(name)


def _span(periods: str) -> str:
    first, colon, last = periods.partition(":")
    if not colon:
        return first
    return f"{first} to {last}" if first and last else f"from {first}" if first else f"until {last}"


def _capturing(pattern: str, flags: re.RegexFlag) -> re.Pattern[str]:
    """Each part but the last is matched as early as it can be and for good, so no pattern can be slow."""
    first, *middle, last = map(re.escape, pattern.split("*"))
    return re.compile(first + "".join(f"(?>(.*?){part})" for part in middle) + f"(.*){last}", flags | re.DOTALL)


def unused_labels(labels: Iterable[str], names: Iterable[str], dormant: Iterable[str], ignores_case: bool) -> list[str]:
    """The keys that match none of the names, and that are not for a parameter that is yet to be built in."""
    fold = str.casefold if ignores_case else str
    known = {fold(name) for name in names}

    def is_used(key: str) -> bool:
        if key.startswith(OF_A_PART):
            return any(fold(key.removeprefix(OF_A_PART)) in name.split(".") for name in known)
        if "*" not in key:
            return fold(key) in known
        return any(map(_capturing(fold(key), re.NOFLAG).fullmatch, known))

    return [key for key in labels if not is_used(key) and key_of(key) not in dormant]
