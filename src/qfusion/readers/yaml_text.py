"""Parse a user's YAML into plain data of a bounded size."""

from pathlib import Path
from typing import Any, NamedTuple

import yaml

from qfusion.errors import InputError

MAX_YAML_BYTES = 2**20
MAX_DEPTH = 20
MAX_NODES = 100_000

# PyYAML's parser in C is ten times as fast, but some builds lack it.
_TEXT_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def parse_yaml(text: str, path: Path | str, *, as_text: bool = False) -> Any:
    """Parse YAML, but refuse deep nesting, aliases that multiply, and a key that comes twice.

    `path` is only named in messages. With `as_text`, each value stays text, so that 010 does not
    become 8, and only the number of values is limited.
    """
    if len(text) > MAX_YAML_BYTES and not as_text:
        raise InputError(f"{path}: larger than the limit of 1 MB for YAML")
    try:
        loader = _UniqueKeyTextLoader if as_text else _UniqueKeyLoader
        _check_expanded_size(text, path, loader)
        return yaml.load(text, loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: not valid YAML ({error.problem})") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path}: not valid YAML ({str(error).splitlines()[0]})") from None


class _OpenCollection(NamedTuple):
    """A list or a mapping whose end the parser has not reached."""

    anchor: str | None
    nodes_before: int


def _check_expanded_size(text: str, path: Path | str, loader: Any) -> None:
    """Check the depth and the number of nodes that the data would have, without building it.

    An alias (`*name`) counts as all nodes under its anchor (`&name`), so a few lines can stand for
    billions of values.
    """
    node_count = 0
    size_by_anchor: dict[str | None, int] = {}
    open_collections: list[_OpenCollection] = []
    for event in yaml.parse(text, loader):
        if isinstance(event, yaml.CollectionStartEvent):
            open_collections.append(_OpenCollection(event.anchor, node_count))
            # Until it is closed, an alias to it would be endless.
            size_by_anchor[event.anchor] = MAX_NODES
        elif isinstance(event, yaml.CollectionEndEvent):
            collection = open_collections.pop()
            size_by_anchor[collection.anchor] = node_count - collection.nodes_before

        if isinstance(event, yaml.AliasEvent):
            node_count += size_by_anchor.get(event.anchor, 1)
        else:
            node_count += 1
        if len(open_collections) > MAX_DEPTH:
            raise InputError(f"{path}: nested deeper than the limit of {MAX_DEPTH}")
        if node_count > MAX_NODES:
            raise InputError(f"{path}: with its aliases, more than {MAX_NODES:,} values")


class _UniqueKeyLoader(yaml.SafeLoader):
    """A safe loader that refuses a repeated key, where PyYAML would keep the last value."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        _refuse_repeated_keys(node)
        return super().construct_mapping(node, deep)


class _UniqueKeyTextLoader(_TEXT_LOADER):  # type: ignore[misc, valid-type]
    """A loader that refuses a repeated key, and builds nothing but text, lists and mappings."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        _refuse_repeated_keys(node)
        return super().construct_mapping(node, deep)


def _refuse_repeated_keys(node: yaml.MappingNode) -> None:
    seen_keys = set()
    for key, _ in node.value:
        # `<<` merges another mapping into this one, and may be repeated.
        if isinstance(key, yaml.ScalarNode) and key.value != "<<":
            if key.value in seen_keys:
                problem = f"the key {key.value!r} comes twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen_keys.add(key.value)
