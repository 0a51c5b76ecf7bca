"""Looking into a Lark tree."""

from typing import Any


def kind(node: Any) -> str:
    """The rule or the token type of a node."""
    return str(node.data if hasattr(node, "data") else node.type)


def bare(node: Any) -> Any:
    """The node inside any one-member sums and terms."""
    while kind(node) in ("sum", "term") and len(node.children) == 1:
        node = node.children[0]
    return node


def extent(node: Any) -> tuple[int, int]:
    if not hasattr(node, "data"):
        return node.start_pos, node.end_pos
    tokens = list(node.scan_values(lambda _: True))
    return min(each.start_pos for each in tokens), max(each.end_pos for each in tokens)


def members(group: Any) -> list[Any]:
    return list(group.children[1:-1])


def letter_of(node: Any) -> str | None:
    """The name, if `node` is nothing but one."""
    node = bare(node)
    return str(node.value.text) if kind(node) == "NAME" else None


def mentions(node: Any, name: str) -> bool:
    """Whether `name` occurs in `node`, as a symbol or in a subscript."""
    tokens = node.scan_values(lambda _: True) if hasattr(node, "data") else [node]
    return any(
        each.type == "NAME" and (each.value.text == name or name in each.value.subscript)
        for each in tokens
    )
