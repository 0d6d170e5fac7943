"""The containers that a structure is made of: how each is taken apart, and built again."""

import dataclasses
import sys
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from .arrays import as_numbers
from .functions import accepts


@dataclass
class Node:
    """One container of a structure. It pickles if its type does, as `workers` needs."""

    children: dict[Any, Any]
    build: Callable[[list[Any]], Any]  # from new children, in that order
    aliases: dict[Any, Any] = field(default_factory=dict)  # other names for the keys
    is_sequence: bool = False  # its children have places, and no names
    build_gradient: Callable[[list[Any]], Any] | None = None  # if `build` might refuse one


def is_named_tuple(value: Any) -> bool:
    return isinstance(value, tuple) and hasattr(value, "_fields")


def is_array_like(value: Any) -> bool:
    try:
        as_numbers(value, "x0")
    except (TypeError, ValueError):
        return False
    return True


def _build_mapping(kind: Any, keys: list[Any], children: list[Any]) -> Any:
    return kind(zip(keys, children, strict=True))


def _build_dataclass(kind: Any, names: list[str], children: list[Any]) -> Any:
    return kind(**dict(zip(names, children, strict=True)))


def _fill_dataclass(kind: Any, names: list[str], children: list[Any]) -> Any:
    """Build it without its constructor. A field that is not named is None."""
    instance, given = object.__new__(kind), dict(zip(names, children, strict=True))
    for each in dataclasses.fields(kind):
        object.__setattr__(instance, each.name, given.get(each.name))  # it may be frozen
    return instance


def _build_for_jax(definition: Any, order: Sequence[int], children: list[Any]) -> Any:
    return definition.unflatten([children[place] for place in order])


def _split_mapping(value: Mapping[Any, Any]) -> Node:
    """The constructor of any other type is unknown, so it becomes a dict."""
    kind: Any = OrderedDict if type(value) is OrderedDict else dict
    if type(value) is defaultdict:
        kind = partial(defaultdict, value.default_factory)
    return Node(dict(value), partial(_build_mapping, kind, list(value)))


def _key_in(entry: Any) -> Any:
    """The key in one of JAX's DictKey, GetAttrKey, SequenceKey and FlattenedIndexKey."""
    return next((getattr(entry, k) for k in ("key", "name", "idx") if hasattr(entry, k)), entry)


def _item_keys(definition: Any) -> list[Any] | None:
    """The key under which a subclass of dict stores each of JAX's children, if it stores all."""
    markers = [np.zeros(()) for _ in range(definition.num_leaves)]
    keys = {id(item): key for key, item in definition.unflatten(markers).items()}
    return [keys[id(m)] for m in markers] if all(id(m) in keys for m in markers) else None


def _split_for_jax(value: Any) -> Node | None:
    """Only a program that has imported JAX can hold one of its nodes."""
    if (jax := sys.modules.get("jax")) is None or jax.tree_util.all_leaves([value]):
        return None
    pairs, definition = jax.tree_util.tree_flatten_with_path(value, lambda each: each is not value)
    if isinstance(value, dict) and (keys := _item_keys(definition)):
        children = {key: value[key] for key in value if key in keys}  # in its own order, not JAX's
        places = {key: place for place, key in enumerate(children)}
        return Node(children, partial(_build_for_jax, definition, [places[key] for key in keys]))
    children = {_key_in(path[0]): child for path, child in pairs}
    aliases: dict[Any, Any] = {str(path[0]).strip(".[']"): _key_in(path[0]) for path, _ in pairs}
    if is_sequence := isinstance(value, list | tuple):
        aliases |= dict(enumerate(children))
    build = partial(_build_for_jax, definition, range(len(pairs)))
    return Node(children, build, aliases, is_sequence)


def _split_dataclass(value: Any) -> Node | None:
    """A constructor that takes the fields builds each point, as it may derive others from them."""
    if not dataclasses.is_dataclass(value) or isinstance(value, type) or is_array_like(value):
        return None
    kind, fields = type(value), dataclasses.fields(value)
    names, build = [each.name for each in fields if each.init], _build_dataclass
    if not accepts(kind, 0, names):
        names, build = [each.name for each in fields], _fill_dataclass
    return Node(
        {name: getattr(value, name) for name in names},
        partial(build, kind, names),
        build_gradient=partial(_fill_dataclass, kind, names),
    )


def split(value: Any) -> Node | None:
    """Take a container apart. Return None for a leaf."""
    if value is None or isinstance(value, np.ndarray):
        return None
    if is_named_tuple(value):
        places = {name: place for place, name in enumerate(value._fields)}
        return Node(dict(enumerate(value)), type(value)._make, places)
    is_built_in = type(value) in (dict, list, tuple, OrderedDict, defaultdict)
    if not is_built_in and (node := _split_for_jax(value)):
        return node
    if isinstance(value, list | tuple):
        kind = list if isinstance(value, list) else tuple
        return Node(dict(enumerate(value)), kind, is_sequence=True)
    return _split_mapping(value) if isinstance(value, Mapping) else _split_dataclass(value)
