"""Apply the changes in a file to the file that it extends, and remember where each value was written."""

import difflib
from collections.abc import Iterator, Mapping
from typing import Any

from ...core.errors import suggest
from ...core.keys import Table, Tagged
from .schema.spreads import Spread
from .tables.rows import FAULTY, types_within

# Keys that say how to change the other file. They are not values of the study.
NEW, REMOVE, UNSET = "new", "remove", "unset"
# Ways to say one thing. Giving one way drops the others that were inherited.
_WAYS = (
    ({"min", "max"}, {"polygon", "z_min", "z_max"}, {"space"}),
    ({"at"}, {"leaks_from"}),
    ({"hole_mm"}, {"rate_kg_s"}),
    ({"points"}, {"blend"}),
    ({"assessment"}, {"leaks_per_year"}),
    ({"detection_failure"}, {"detection_failure_tree"}),
    ({"shutdown_failure"}, {"shutdown_failure_tree"}),
)


class Written(dict[str, Any]):
    """A table, with the places where it and each of its keys were written."""

    def __init__(self, values: Mapping[str, Any], place: str) -> None:
        super().__init__(values)
        self.places = [place]  # the last change first
        self.origins = dict.fromkeys(values, place)
        self.hint = ""  # for an item that may have been meant as a change

    @property
    def location(self) -> str:
        last, *earlier = self.places
        return f"{last} (which changes {'; '.join(earlier)})" if earlier else last


class FromSheet(list[Any]):
    """The rows of a CSV file or a sheet."""


def nested(model: type[Table], key: str) -> type[Table] | None:
    field = model.model_fields.get(key)
    kinds = types_within(field.annotation) if field else ()
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Table)), None)


def row_model(model: type[Table], key: str) -> type[Table] | None:
    """The kind of the items, if the key holds a list of tables."""
    inner = nested(model, key)
    is_list = inner and next(types_within(model.model_fields[key].annotation)) is list
    return inner if is_list and key != "files" else None


def _tag(item: object) -> str | None:
    return str(item["tag"]).strip().casefold() if isinstance(item, dict) and "tag" in item else None


def _same(one: object, other: object) -> bool:
    if isinstance(one, str) and isinstance(other, str):
        return one.strip().casefold() == other.strip().casefold()
    return one == other


class Merger:
    """Adds to `problems` and `warnings`. `base` names the extended file in them."""

    def __init__(self, base: str, problems: list[str], warnings: list[str]) -> None:
        self._base, self._problems, self._warnings = base, problems, warnings

    def table(self, old: Written, new: Written, model: type[Table]) -> Written:
        """Change `old` in place."""
        place = new.places[0]
        for key in [*self._unset(old, new), *self._other_ways(old, new)]:
            old.pop(key, None)
        for key, value in new.items():
            inner, rows, before = nested(model, key), row_model(model, key), old.get(key)
            if rows and isinstance(value, list):
                value = self._list(key, before if isinstance(before, list) else [], value, rows, place)
            elif inner and not issubclass(inner, Spread) and isinstance(value, dict):
                value = _written(value, place)
                start = _written(before, old.origins[key]) if isinstance(before, dict) else _nothing()
                value = self.table(start, value, inner)
            elif key == "manning" and not inner and isinstance(value, dict) and isinstance(before, dict):
                named = {name.casefold() for name in value}
                value = {name: one for name, one in before.items() if name.casefold() not in named} | value
            old[key], old.origins[key] = value, new.origins[key]
        old.places.insert(0, place)
        return old

    def _unset(self, old: Written, new: Written) -> Iterator[str]:
        keys = new.pop(UNSET, [])
        for key in keys if isinstance(keys, list) else [keys]:
            if isinstance(key, str) and key in old:
                yield key
            else:
                self._problems.append(
                    f"{new.places[0]}, {UNSET}: {self._base} does not give '{key}' here. "
                    + suggest(str(key), old)
                )

    def _other_ways(self, old: Written, new: Written) -> Iterator[str]:
        for ways in _WAYS:
            if any(way & new.keys() for way in ways):
                yield from (key for way in ways if not way & new.keys() for key in way & old.keys())

    def _flag(self, item: Written, key: str) -> bool:
        value = item.pop(key, False)
        if not isinstance(value, bool):
            self._problems.append(f"{item.places[0]}, {key}: write true or false, without quotes.")
        return value is True

    def _list(self, key: str, old: list[Any], new: list[Any], model: type[Table], place: str) -> list[Any]:
        tagged = issubclass(model, Tagged)
        # A wind rose is one thing, and rows without tags cannot be matched to those of another table.
        if not new or (not tagged and (key == "wind" or isinstance(new, FromSheet))):
            return new
        items, seen = list(old), set()
        for item in new:
            if not isinstance(item, dict) or FAULTY in item:
                items.append(item)
                continue
            item, tag = _written(item, f"{place}, {key}"), _tag(item)
            is_new, is_removed = self._flag(item, NEW), self._flag(item, REMOVE)
            if tagged and tag is not None:
                if tag in seen:
                    self._problems.append(f"{item.places[0]}: this tag is used twice. Keep one.")
                else:
                    self._by_tag(items, old, item, model, is_new, is_removed)
                seen.add(tag)
            elif is_removed:
                gone = [one for one in old if item and _holds(one, item)]
                items = [one for one in items if not any(one is other for other in gone)]
                if not gone:
                    self._problems.append(
                        f"{item.places[0]}: no entry of {self._base} has these values, so none can be "
                        "removed. Give them as they are written there."
                    )
            else:
                items.append(item)
        return items

    def _by_tag(
        self, items: list[Any], old: list[Any], item: Written, model: type[Table], new: bool, remove: bool
    ) -> None:
        place, tags = item.places[0], [str(one["tag"]) for one in old if _tag(one)]
        index = next((k for k, one in enumerate(items) if _tag(one) == _tag(item)), None)
        if index is None and remove:
            self._problems.append(
                f"{place}: {self._base} has no such item to remove. {suggest(str(item['tag']), tags)}"
            )
        elif index is None:
            if tags and not new:
                self._doubt(item, old, tags)
            items.append(item)
        elif new:
            self._problems.append(f"{place}: {self._base} has this tag already. Rename it, or remove {NEW}.")
        elif remove:
            del items[index]
        else:
            del item["tag"]
            items[index] = self.table(_written(items[index], self._base), item, model)

    def _doubt(self, item: Written, old: list[Any], tags: list[str]) -> None:
        """An unknown tag is a new item or a slip. One that lacks most of its neighbour's keys is a slip."""
        item.hint = f"{self._base} has no item with this tag. {suggest(str(item['tag']), tags)}"
        by_tag = {_tag(one) or "": one for one in old}
        near = difflib.get_close_matches(_tag(item) or "", by_tag, n=1, cutoff=0.6)
        shape = set().union(*_WAYS[0])
        if near and shape & by_tag[near[0]].keys() and not shape & item.keys():
            self._problems.append(f"{item.places[0]}: {item.hint} To add an item, write {NEW} = true in it.")
        else:
            self._warnings.append(
                f"{item.places[0]}: it is added as a new item, since {item.hint} "
                f"If it is meant to be new, write {NEW} = true in it."
            )


def _holds(entry: object, values: Mapping[str, Any]) -> bool:
    return isinstance(entry, dict) and all(_same(entry.get(key), value) for key, value in values.items())


def _written(values: dict[str, Any], place: str) -> Written:
    return values if isinstance(values, Written) else Written(values, place)


def _nothing() -> Written:
    empty = Written({}, "")
    empty.places.clear()
    return empty
