"""A user's class of person: its name and fingerprint for the record, and sending it to other processes."""

import hashlib
import io
import pickle
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import cache, cached_property, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle

from ...agents.behaviour import checked_class, decides_as_usual, doubts_about_class
from ...agents.person import Person
from ...core.errors import InputError

_PACKAGE = __name__.partition(".")[0]
_DIGEST_LETTERS = 16
# What Python, Mesa and pickle put in a class. None of it changes what the class does.
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__module__", "__doc__", "__firstlineno__", "__static_attributes__"),
    *("__slotnames__", "__annotations__", "_abc_impl", "_datasets"),
}


class PersonClass:
    """The class that decides for the people of one command, as it was when the command began."""

    def __init__(self, given: object = Person) -> None:
        self.type = checked_class(given)
        self.name = f"{self.type.__module__}.{self.type.__qualname__}"
        fingerprint = _Fingerprint(self.type)
        self.digest = fingerprint.of(self.type)[:_DIGEST_LETTERS]
        self._modules = fingerprint.modules

    @property
    def record(self) -> dict[str, str]:
        """What the results say of it."""
        return {} if self.type is Person else {"person_class": self.name, "person_class_digest": self.digest}

    @property
    def warnings(self) -> Iterator[str]:
        if not decides_as_usual(self.type):
            yield (
                f"People decide as the Python class {self.name} says. "
                "The study file alone does not give these results."
            )
        yield from doubts_about_class(self.type)

    def pickled_with(self, job: object) -> bytes:
        """The user's code travels with the job, since a worker may have another version of it, or none."""
        with suppress(Exception), ExitStack() as stack:
            for name in self._modules & sys.modules.keys() - cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
            return _pickled(job)
        # Its module holds something that cannot travel. Workers may be able to import it instead.
        try:
            return _pickled(job)
        except (pickle.PicklingError, TypeError) as error:
            if self.type is Person:
                raise
            raise InputError(
                f"{self.name} cannot be sent to other processes ({error}). Take that object out of the class "
                "and what it uses, or give execution=Execution(workers=1)."
            ) from error


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: object) -> Any:
        # In Python 3.11 a cached property holds a lock, which cannot be pickled.
        if type(value) is cached_property:
            return cached_property, (value.func,), {"attrname": value.attrname}
        return super().reducer_override(value)


def _pickled(value: object) -> bytes:
    buffer = io.BytesIO()
    _Pickler(buffer).dump(value)
    return buffer.getvalue()


class _Fingerprint:
    """A hash of the user's code and of the values that it names. Installed code counts by its name only.

    A pickle would not do, since it differs from one session to the next.
    """

    def __init__(self, person_class: type[Person]) -> None:
        # A class of person counts as the user's code even if they have installed it.
        classes = [base for base in person_class.__mro__ if issubclass(base, Person) and base is not Person]
        self._modules_of_class = {base.__module__ for base in classes}
        self.modules: set[str] = set()  # the user's, among those that were met
        # Each value is kept, so that no later one can take its id.
        self._known: dict[int, tuple[object, str]] = {}

    def of(self, value: object) -> str:
        if value is None or isinstance(value, str | bytes | int | float):
            return repr(value)
        if id(value) not in self._known:
            self._known[id(value)] = value, "itself"
            parts = [type(value).__qualname__, *self._parts(value)]
            self._known[id(value)] = value, hashlib.sha256(repr(parts).encode()).hexdigest()
        return self._known[id(value)][1]

    def _parts(self, value: Any) -> list[str]:
        if isinstance(value, set | frozenset):
            return sorted(map(self.of, value))
        if isinstance(value, ModuleType):
            return [value.__name__]
        if isinstance(value, type | FunctionType) and not self._is_users(value.__module__):
            return [str(value.__module__), value.__qualname__]
        return [self.of(part) for part in self._contents(value)]

    def _contents(self, value: Any) -> list[object]:
        match value:
            case list() | tuple():
                return list(value)
            case dict():
                return list(value.items())
            case type():
                members = {name: member for name, member in vars(value).items() if name not in _BOOKKEEPING}
                return [value.__qualname__, value.__bases__, members]
            case FunctionType():
                return [value.__code__, value.__defaults__, value.__kwdefaults__, *self._named_by(value)]
            case CodeType():
                return [value.co_code, value.co_consts, value.co_names]
            case property():
                return [value.fget, value.fset]
            case partial():
                return [value.func, value.args, value.keywords]
            case cached_property():
                return [value.func]
            case MethodType():
                return [value.__func__, value.__self__]
        if hasattr(value, "__wrapped__"):
            return [value.__wrapped__]
        if self._is_users(type(value).__module__) and hasattr(value, "__dict__"):
            return [type(value), vars(value)]
        with suppress(Exception):
            return [pickle.dumps(value)]
        return []

    def _named_by(self, function: FunctionType) -> list[object]:
        """The variables of outer functions and of modules that a function uses."""
        names = sorted(set(_names_in(function.__code__)))
        values = [function.__globals__[name] for name in names if name in function.__globals__]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it has no value yet
                values.append(cell.cell_contents)
        # The list grows as it is read, so that `package.module.name` is followed to its end.
        opened: set[ModuleType] = set()
        for value in values:
            if isinstance(value, ModuleType) and value not in opened and self._is_users(value.__name__):
                opened.add(value)
                values += [vars(value)[name] for name in names if name in vars(value)]
        return values

    def _is_users(self, module: str | None) -> bool:
        if module and module not in self._modules_of_class and _is_installed(module):
            return False
        self.modules.add(str(module))
        return True


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _is_installed(module: str) -> bool:
    if module.partition(".")[0] in (_PACKAGE, "mesa", *sys.builtin_module_names):
        return True
    file = getattr(sys.modules.get(module), "__file__", None)
    return module != "__main__" and file is not None and any(map(Path(file).is_relative_to, _libraries()))


@cache
def _libraries() -> list[str]:
    return [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]


USUAL_CLASS = PersonClass()
