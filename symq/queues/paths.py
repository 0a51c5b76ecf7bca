"""Questions as text, such as `wait.mean` or `node(1).number.moment(2)`. Nothing is executed."""

import inspect
import re
from collections.abc import Collection
from difflib import get_close_matches
from typing import Any

from symq.derivation import Derivation
from symq.distributions import Distribution
from symq.errors import ModelError

ALIASES = {
    "L": "number.mean",
    "Ls": "number.mean",
    "Lq": "queue_length.mean",
    "Wq": "wait.mean",
    "T": "sojourn.mean",
    "Ws": "sojourn.mean",
    "p0": "prob_empty",
    "P0": "prob_empty",
    "utilisation": "utilization",
}
COUNTS = ("number", "queue_length", "seen_by_arrival")
TIMES = ("wait", "sojourn", "busy_period")
SCALARS = ("prob_empty", "prob_wait", "prob_loss", "utilization", "throughput", "stability")
OF_ANY_DISTRIBUTION = ("mean", "variance", "scv", "moment(2)", "tail", "cdf")
OF_A_COUNT = (*OF_ANY_DISTRIBUTION, "pmf", "pgf")
OF_A_TIME = (*OF_ANY_DISTRIBUTION, "pdf", "lst")

# A path reaches these names and no others, so text can never call anything that acts.
ASKABLE = {*COUNTS, *TIMES, *SCALARS, *OF_A_COUNT, *OF_A_TIME} - {"moment(2)"} | {
    *("moment", "std", "quantile", "atom", "given", "residual", "arrival", "service"),
    *("age", "length_biased", "excess", "median", "factorial_moment"),
    *("stationary", "transient", "limit", "probability", "reward", "law", "chain", "jump_chain"),
    *("hitting_time", "hitting_probability", "return_time", "absorption_time", "holding_time"),
    *("classify", "reversibility", "reversed", "uniformized", "derivation", "time_shares"),
    *("return_probability", "visits", "expected_time_in", "transient_transform", "total_reward"),
    *("transition_function", "explosion_time", "balance_solution", "finite"),
    *("expected_visits", "drift", "mean_bound", "node", "job_class", "visit_ratio"),
    "distribution",
    *("traffic", "visit_ratios", "bottleneck", "throughput_bound", "response_time_bound"),
    *("saturation_population", "normalizing_constant", "cycle_time", "response_time"),
    *("time_to_loss", "prob_busy", "root", "equation", "sojourn_by_size", "workload"),
    *("prob_abandon", "offered_wait"),
    *("extinction_probability", "generation", "total_progeny", "offspring"),
    *("count", "interarrival", "rate", "function"),
    *(
        "residual_service",
        "slowdown",
        "approximate",
        "idle_orbit",
        "resumed",
        "completion_time",
        "arrivals_in_service",
        "left_by_departure",
    ),
}
_LONGEST = 2000
_QUOTED = r"\"[^\"]*\"|'[^']*'"
_PART = re.compile(
    rf"\s*([A-Za-z_]\w*)\s*(?:\(((?>{_QUOTED}|.)*?)\))?\s*(?:\[(.*)\])?\s*", re.DOTALL
)


def questions(model: Any) -> list[str]:
    """The usual questions for a model, as paths. Some may prove to have no closed form.

    >>> sq.questions(sq.queue("M/M/1"))[:2]
    ['prob_empty', 'prob_wait']
    """
    if hasattr(model, "usual_questions"):
        return list(model.usual_questions())
    if isinstance(model, Distribution):
        return list(OF_A_COUNT if model.discrete else OF_A_TIME)
    found = [name for name in (*SCALARS, "stationary") if _has(model, name)]
    for names, endings in ((COUNTS, OF_A_COUNT), (TIMES, OF_A_TIME)):
        found += [f"{name}.{end}" for name in names if _has(model, name) for end in endings]
    return found


def ask(model: Any, path: str) -> Derivation:
    """The result that `path` names.

    >>> sq.ask(sq.queue("M/M/1", arrival=1, service=3), "wait.mean").expr
    1/6
    """
    short = path.strip().replace("_", "")
    if short == "W":
        raise ModelError(
            "W is the waiting time in some books and the sojourn time in others: "
            "ask for wait.mean (Wq) or sojourn.mean (T)"
        )
    if len(path) > _LONGEST:
        raise ModelError(f"a question has at most {_LONGEST} characters")
    found = model
    for part in _split(ALIASES.get(short, path), "."):
        found = _follow(found, part, path)
    if isinstance(found, Derivation):
        return found
    endings = [each for each in questions(found) if "." not in each or each.endswith("mean")]
    options = ", ".join(f"{path}.{each}" for each in endings[:8])
    raise ModelError(
        f"{path} is not yet a result" + (f": ask for one of {options}" if options else "")
    )


def _follow(holder: Any, part: str, path: str) -> Any:
    match = _PART.fullmatch(part)
    if match is None:
        raise ModelError(f"cannot read the question {path!r}: write it like wait.mean")
    name = ALIASES.get(match[1], match[1]) if match[1] == "utilisation" else match[1]
    if name not in ASKABLE or not _has(holder, name):
        known = sorted(each for each in ASKABLE if _has(holder, each))
        close = get_close_matches(name, known, 1, 0.6)
        fix = (
            f"did you mean {close[0]}?" if close else f"choose from {', '.join(known) or 'nothing'}"
        )
        raise ModelError(f"unknown quantity {name!r} in {path!r}: {fix}")
    found = getattr(holder, name)
    if inspect.ismethod(found):
        plain, options = _arguments(found, match[2], path)
        found = found(*plain, **options)
    elif match[2]:
        raise ModelError(f"{name} takes no arguments, in {path!r}")
    if match[3] is None:
        return found
    if not hasattr(found, "__getitem__"):
        raise ModelError(f"{name} has no entries, in {path!r}")
    if len(_split(match[3], ",")) <= 1:
        return found[_value(match[3])]
    try:
        return found[match[3].strip()]  # A state's own name may hold a comma.
    except ModelError:
        return found[_value(f"({match[3]})")]


def _arguments(method: Any, text: str | None, path: str) -> tuple[list[Any], dict[str, Any]]:
    texts = _split(text or "", ",")
    named = [re.fullmatch(r"\s*([a-z_]+|V)\s*=(?!=)(.*)", each, re.DOTALL) for each in texts]
    # In a PRISM model, `sc=0` is a condition on its variable.
    variables = getattr(getattr(method, "__self__", None), "variables", ())
    conditions = set(variables) - set(inspect.signature(method).parameters)
    named = [None if pair and pair[1] in conditions else pair for pair in named]
    plain = [_value(each) for each, pair in zip(texts, named, strict=True) if not pair]
    options = {pair[1]: _value(pair[2]) for pair in named if pair}
    try:
        inspect.signature(method).bind(*plain, **options)
    except TypeError as error:
        raise ModelError(f"wrong arguments for {method.__name__} in {path!r}: {error}") from None
    return plain, options


def call(model: Any, part: str, names: Collection[str]) -> tuple[Any, list[Any], dict[str, Any]]:
    """The method and the arguments that `part` writes, if it calls one of the `names`.

    >>> call(sq.Poisson(1), "moment(2)", ["moment"])[1:]
    ([2], {})
    """
    match = _PART.fullmatch(part) if len(part) <= _LONGEST else None
    if match is None or match[1] not in names or match[3] is not None:
        raise ModelError(f"cannot read the question {part!r}: write it like foster(x^2)")
    method = getattr(model, match[1])
    return method, *_arguments(method, match[2], part)


def _has(holder: Any, name: str) -> bool:
    """Without running a property."""
    return hasattr(type(holder), name) or name in getattr(holder, "__dict__", ())


def _value(text: str) -> Any:
    """An integer, a list, a tuple, or text for the model to read."""
    text = text.strip()
    if re.fullmatch(r"-?[0-9]{1,18}", text):
        return int(text)
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        return text[1:-1]
    if text[:1] == "[" and text[-1:] == "]":
        return [_value(each) for each in _split(text[1:-1], ",")]
    if text[:1] == "(" and text[-1:] == ")" and len(parts := _split(text[1:-1], ",")) > 1:
        return tuple(map(_value, parts))
    return text


def _split(text: str, mark: str) -> list[str]:
    """`text` cut at each `mark` outside brackets and quotes."""
    parts, depth = [""], 0
    for character in re.findall(rf"(?<![\w)\]])(?:{_QUOTED})|.", text, re.DOTALL):
        depth += (character in ("(", "[")) - (character in (")", "]"))
        if depth > 20:
            raise ModelError("a question has at most 20 levels of brackets")
        if character == mark and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return parts if text.strip() else []
