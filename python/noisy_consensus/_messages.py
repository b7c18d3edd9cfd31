"""The command line's messages, in terms of keywords."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from ._engine import FLAGS, PROTOCOLS

_KEYWORD_OF_KEY = {key: flag.replace("-", "_") for flag, key, _ in FLAGS}
_IS_SWITCH = {flag: is_switch for flag, _, is_switch in FLAGS} | {"force": True}
# A quoted name, which may be the user's own text, or a flag with the word after it.
_MENTION = re.compile(
    r"`(?P<quoted>[^`]*)`(?P<aside> \(--[a-z-]+\))?"
    r"|(?<![\w-])--(?P<flag>[a-z][a-z-]*)(?: (?P<value>[\w.=-]*[\w=](?:,\w+)?))?"
)
# A caller's graph reaches the engine as a file in memory, which the caller never had.
_HELD_FILE = re.compile(r"<(graph|links)>\.\w+")
_VALUES = {
    "format": r"[a-z-]+",
    "delivery-as": "share|percent|loss|tq|etx",
    "protocol": "|".join([*PROTOCOLS, "all"]),
    "absent": "lost|unknown",
    "missing-back": "same",
    **dict.fromkeys(["delivery-column", "sent-column"], r"(?!names|takes|and|gives|applies)[\w,]+"),
    "header": "true|false",
    "method": "exact|du-em",
    "objective": "mse|amse|connectivity|rate|steady|time-average|worst-node",
    "problem": "a|b|free",
    "export": "[a-z-]+",
}


class Notice(UserWarning):
    """Something that was assumed or changed, such as how a network was read."""


class StoppedShort(UserWarning):
    """An optimization has failed, or has stopped before the gap that was asked for."""


def _literal(value: str) -> str:
    if value in ("true", "false"):
        return value.title()
    if "," in value:
        return f"({value.replace(',', ', ')})"
    return value if value.isupper() or value[0].isdigit() else f'"{value}"'


def _reword(mention: re.Match[str]) -> str:
    if mention["quoted"] is not None:
        key = mention["quoted"]
        return f"`{_KEYWORD_OF_KEY.get(key, key).replace('--export ', 'export=')}`"
    flag, value = mention["flag"], mention["value"]
    keyword = "from_" if flag == "from" else flag.replace("-", "_")
    rest = f" {value}" if value else ""
    if flag == "set" and value and "=" in value:
        key, _, setting = value.partition("=")
        return f'set={{"{key}": {_literal(setting) if setting else None}}}'
    if flag == "out":
        return f"path{rest}"
    if flag not in _IS_SWITCH:
        return mention[0]
    if _IS_SWITCH[flag]:
        return f"{keyword}=True{rest}"
    is_value = value and value not in ("out", "names") and re.fullmatch(_VALUES.get(flag, r"[A-Z,]+|\d.*"), value)
    return f"{keyword}={_literal(value)}" if is_value else f"`{keyword}`{rest}"


def in_keywords(message: str) -> str:
    """`message` with keywords in the place of flags and keys."""
    if message.startswith("unknown key"):
        # Here the caller has written a key, so a keyword would be no remedy.
        return message
    return _MENTION.sub(_reword, _HELD_FILE.sub(r"the \1", message))


@contextmanager
def errors_in_keywords() -> Iterator[None]:
    try:
        yield
    except (ValueError, RuntimeError) as error:
        error.args = (in_keywords(str(error)),)
        raise
