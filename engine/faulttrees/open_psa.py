"""Read fault trees from Open-PSA XML, whose times are in hours. An error names anything unsupported."""

import math
from collections.abc import Iterator
from typing import cast
from xml.etree.ElementTree import Element, ParseError

from ...core.errors import InputError
from ..physics.constants import HOUR_S
from .tree import Event, FaultTree, Gate, Logic, only_top

_CONTAINERS = ("define-fault-tree", "model-data")
_REFERENCES = ("gate", "basic-event", "house-event", "event")
_UNITS = (None, "float", "int", "hours", "hours-1")
_MAX_NESTING = 100
_MAX_DIGITS = 8


def read_open_psa(data: bytes, top: str | None) -> FaultTree:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(data.lstrip())
    except DefusedXmlException as error:
        raise InputError("XML entities are refused. Remove the <!ENTITY> declarations.") from error
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"this is not well-formed XML ({error}). Export it again.") from error
    if root.tag != "opsa-mef":
        raise InputError(f"the root element is <{root.tag}>. Open-PSA files start with <opsa-mef>.")
    reader = _Reader(root)
    return FaultTree(top or only_top(reader.gates), reader.gates, reader.events)


def _content(element: Element) -> list[Element]:
    return [child for child in element if child.tag not in ("label", "attributes")]


def _unsupported(element: Element, where: str) -> InputError:
    return InputError(
        f"{where}: <{element.tag}> is not supported. Remove it, or write it with plain gates and numbers."
    )


def _out_of_range(event: str) -> InputError:
    return InputError(f"event '{event}': a rate, scale, shape or time is out of range. Make it positive.")


def _definitions(root: Element) -> Iterator[Element]:
    for element in _content(root):
        if element.tag in _CONTAINERS:
            yield from _content(element)
        else:
            yield element


def _by_name(elements: list[Element], tag: str) -> dict[str | None, Element]:
    named: dict[str | None, Element] = {}
    for element in elements:
        if element.tag != tag:
            continue
        if element.get("name") in named:
            kind = tag.removeprefix("define-").replace("-", " ")
            raise InputError(f"the {kind} '{element.get('name', '')}' is defined twice. Keep one.")
        named[element.get("name")] = element
    return named


class _Reader:
    """Reads all the definitions of a file into `gates` and `events`."""

    def __init__(self, root: Element) -> None:
        self.gates: dict[str, Gate] = {}
        self.events: dict[str, Event] = {}
        definitions = list(_definitions(root))
        self._parameters = _by_name(definitions, "define-parameter")
        # This raises the error for two trees of one name.
        _by_name(_content(root), "define-fault-tree")
        for definition in definitions:
            name = definition.get("name", "")
            body = _content(definition)
            if definition.tag == "define-parameter":
                continue
            if definition.tag not in ("define-gate", "define-basic-event", "define-house-event"):
                raise _unsupported(definition, f"'{name}'")
            if name in self.gates or name in self.events or not name:
                raise InputError(f"'{name}' is defined twice, or has no name. Give each its own.")
            if definition.tag == "define-house-event" and not body:
                self.events[name] = Event(0.0)
            elif len(body) != 1:
                raise InputError(f"'{name}' needs exactly one formula or probability.")
            elif definition.tag == "define-gate":
                self._gate(name, body[0], depth=0)
            else:
                self.events[name] = self._event(name, body[0])

    def _gate(self, name: str, formula: Element, depth: int) -> str:
        """Enter a formula as a gate. Return the name by which the formula above it takes it."""
        if depth > _MAX_NESTING:
            raise InputError(
                f"formulas are nested over {_MAX_NESTING} deep. Give the inner ones gates of their own."
            )
        # A nested formula is named after its gate, and must not replace what the file gave that name.
        for needed in (name, f"{name}/0"):
            if needed in self.gates or needed in self.events:
                raise InputError(f"'{needed}' is defined twice. Give it a name without a slash.")
        if formula.tag in _REFERENCES:
            if depth:
                return formula.get("name", "")
            self.gates[name] = Gate("or", [formula.get("name", "")])
        elif formula.tag in ("and", "or", "not", "xor", "atleast", "nand", "nor"):
            inputs = [
                self._gate(f"{name}/{number}", inner, depth + 1)
                for number, inner in enumerate(_content(formula), start=1)
            ]
            least = formula.get("min", "") if formula.tag == "atleast" else "1"
            if not (least.isascii() and least.isdigit() and len(least) <= _MAX_DIGITS):
                raise InputError(f"gate '{name}': <atleast> needs min, a whole number.")
            if formula.tag in ("nand", "nor"):
                self.gates[f"{name}/0"] = Gate(cast(Logic, formula.tag.removeprefix("n")), inputs)
                self.gates[name] = Gate("not", [f"{name}/0"])
            else:
                self.gates[name] = Gate(cast(Logic, formula.tag), inputs, int(least))
        else:
            raise _unsupported(formula, f"gate '{name}'")
        return name

    def _event(self, name: str, expression: Element) -> Event:
        arguments = _content(expression)
        if expression.tag == "constant" and expression.get("value") in ("true", "false"):
            return Event(1.0 if expression.get("value") == "true" else 0.0)
        if expression.tag == "exponential" and len(arguments) == 2:
            rate, time = arguments
            return self._at_time(name, self._exponential(name, rate), time)
        if expression.tag == "Weibull" and len(arguments) == 4:
            scale, shape, start, time = arguments
            return self._at_time(name, self._weibull(name, scale, shape, start), time)
        probability = self._number(name, expression)
        if not 0 <= probability <= 1:
            raise InputError(
                f"event '{name}': the probability {probability:g} is outside 0 to 1. Correct it."
            )
        return Event(probability)

    def _exponential(self, name: str, rate: Element) -> Event:
        rate_per_h = self._number(name, rate)
        if rate_per_h < 0:
            raise _out_of_range(name)
        return Event(rate_per_s=rate_per_h / HOUR_S)

    def _weibull(self, name: str, scale: Element, shape: Element, start: Element) -> Event:
        scale_h = self._number(name, scale)
        exponent = self._number(name, shape)
        start_h = self._number(name, start)
        if scale_h <= 0 or exponent <= 0 or start_h < 0:
            raise _out_of_range(name)
        return Event(rate_per_s=1 / scale_h / HOUR_S, shape=exponent, from_s=start_h * HOUR_S)

    def _at_time(self, name: str, event: Event, time: Element) -> Event:
        """An event that is read at a fixed time, and not at the mission's, has a constant probability."""
        if time.tag == "system-mission-time":
            return event
        running_s = max(0.0, self._number(name, time) * HOUR_S - event.from_s)
        return Event(-math.expm1(-((event.rate_per_s * running_s) ** event.shape)))

    def _resolved(self, name: str, expression: Element) -> Element:
        """Follow a chain of parameters to the expression at its end."""
        for _ in range(_MAX_NESTING):
            if expression.tag != "parameter":
                return expression
            parameter = self._parameters.get(expression.get("name"))
            if parameter is None or len(_content(parameter)) != 1:
                raise InputError(
                    f"event '{name}': parameter '{expression.get('name')}' is not defined. Define it."
                )
            if parameter.get("unit") not in _UNITS:
                raise InputError(
                    f"event '{name}': the unit '{parameter.get('unit')}' is not supported. Use hours."
                )
            expression = _content(parameter)[0]
        raise InputError(f"event '{name}': its parameters form a cycle. Give one a value.")

    def _number(self, name: str, expression: Element) -> float:
        expression = self._resolved(name, expression)
        if expression.tag not in ("float", "int"):
            raise _unsupported(expression, f"event '{name}'")
        try:
            value = float(expression.get("value", ""))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(
                f"event '{name}': '{expression.get('value')}' is not a finite number. Write one."
            )
        return value
