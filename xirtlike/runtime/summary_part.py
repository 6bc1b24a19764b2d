"""The base of the typed summary, on which each stage declares its own part."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import MISSING
from types import NoneType, UnionType
from typing import Any, ClassVar, Self, Union, dataclass_transform, get_args, get_origin

import yaml


class _Field:
    """Reads one key of a part as an attribute of the declared type.

    Attributes:
        name: The key.
        annotation: Its declared type.
        declared: Holds its default, or the factory of that.
    """

    def __init__(self, name: str, annotation: Any, default: Any) -> None:
        self.name = name
        self.annotation = annotation
        if isinstance(default, dataclasses.Field):
            self.declared = default
        else:
            self.declared = dataclasses.field(default=default)

    @property
    def is_required(self) -> bool:
        has_default = self.declared.default is not MISSING
        has_factory = self.declared.default_factory is not MISSING
        return not has_default and not has_factory

    def __get__(self, part: "SummaryPart | None", owner: type) -> Any:
        if part is None:
            return self
        if self.name in part:
            return _as_declared(part[self.name], self.annotation)
        if self.is_required:
            raise AttributeError(f"this {owner.__name__} has no '{self.name}'")
        if self.declared.default_factory is not MISSING:
            return self.declared.default_factory()
        return self.declared.default

    def __set__(self, part: "SummaryPart", value: Any) -> None:
        raise AttributeError(f"'{self.name}' is read-only")


@dataclass_transform(
    kw_only_default=True, eq_default=False, field_specifiers=(dataclasses.field,)
)
class SummaryPart(dict[str, Any]):
    """A dictionary, as summary.json holds it, whose keys are also typed attributes.

    Declare fields as in a dataclass, and build a part with keywords. The dictionary
    holds only what was given; where a key is absent, its attribute gives the default.
    So a field that stored summaries lack needs a default, and nothing else.
    """

    _fields: ClassVar[dict[str, _Field]] = {}

    def __init_subclass__(cls) -> None:
        cls._fields = dict(cls._fields)
        for name, annotation in cls.__annotations__.items():
            if hasattr(dict, name):
                raise TypeError(
                    f"The field '{name}' would hide a method of dictionaries."
                )
            default = vars(cls).get(name, MISSING)
            field = _Field(name, annotation, default)
            cls._fields[name] = field
            setattr(cls, name, field)

    @classmethod
    def of(cls, mapping: Mapping[str, Any]) -> Self:
        """Give parsed JSON the attributes of this part. Undeclared keys are kept."""
        if isinstance(mapping, cls):
            return mapping
        part = cls.__new__(cls)
        part.update(mapping)
        return part

    def faults(self) -> Iterator[str]:
        """The dotted names of the fields, at any depth, that are absent or mistyped."""
        for name, field in self._fields.items():
            if name in self:
                yield from _faults(self[name], field.annotation, name)
            elif field.is_required:
                yield name


def _alternatives(annotation: Any) -> tuple[Any, ...]:
    """The members of a union, or else the type alone."""
    if get_origin(annotation) in (Union, UnionType):
        return get_args(annotation)
    return (annotation,)


def _is_part(annotation: Any) -> bool:
    return get_origin(annotation) is None and issubclass(annotation, SummaryPart)


def _as_declared(value: Any, annotation: Any) -> Any:
    """Turn each mapping in a value into the part that is declared in its place."""
    declared = _alternatives(annotation)[0]
    container = get_origin(declared)
    if isinstance(value, Mapping) and _is_part(declared):
        return declared.of(value)
    if isinstance(value, Mapping) and container is dict:
        _, entry_type = get_args(declared)
        return {key: _as_declared(entry, entry_type) for key, entry in value.items()}
    if isinstance(value, list) and container is list:
        (entry_type,) = get_args(declared)
        return [_as_declared(entry, entry_type) for entry in value]
    return value


def _faults(value: Any, annotation: Any, name: str) -> Iterator[str]:
    """Give the dotted name of whatever in a value does not fit its type."""
    alternatives = _alternatives(annotation)
    declared = alternatives[0]
    container = get_origin(declared)
    # JSON stores NaN as null.
    may_be_null = NoneType in alternatives or declared is float
    if value is None and may_be_null:
        return
    if isinstance(value, Mapping) and _is_part(declared):
        for fault in declared.of(value).faults():
            yield f"{name}.{fault}"
    elif isinstance(value, Mapping) and container is dict:
        _, entry_type = get_args(declared)
        for key, entry in value.items():
            yield from _faults(entry, entry_type, f"{name}.{key}")
    elif isinstance(value, list) and container is list:
        (entry_type,) = get_args(declared)
        for entry in value:
            yield from _faults(entry, entry_type, name)
    elif not _can_be(value, declared):
        yield name


def _can_be(value: Any, declared: Any) -> bool:
    """Whether a value fits its type. Text and numbers are told apart, no more."""
    if _is_part(declared) or get_origin(declared) in (dict, list):
        return False
    if declared in (int, float):
        return isinstance(value, int | float)
    return declared is not str or isinstance(value, str)


# PyYAML refuses subclasses of dict, or tags them, unless it is told of them.
for _representer in (yaml.representer.SafeRepresenter, yaml.representer.Representer):
    _representer.add_multi_representer(
        SummaryPart, yaml.representer.SafeRepresenter.represent_dict
    )
