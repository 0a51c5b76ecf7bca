"""Lists and ordinals, for the sentences of a working."""

from collections.abc import Sequence

from symq.kernel import Prose, prose

ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")


def listed(parts: Sequence[object], word: str = "and") -> Prose:
    """Formulas or phrases as "a, b and c"."""
    slots = f" {word} ".join(filter(None, (", ".join(["{}"] * (len(parts) - 1)), "{}")))
    return prose(slots, *parts)
