"""The one error that bad input raises, and checks that raise it.

No message spells an option itself, since Python, the commands and the app each have their own name
for it. A message holds its cause, the cell, and the `Remedy` for each way to settle the doubt.
`worded` makes a line of these in any `Spelling`.
"""

from __future__ import annotations

import difflib
import math
import numbers
import shlex
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

_Kind = TypeVar("_Kind")


Spelling = Callable[[str, Any], str]
"""Writes an option, given its keyword and a value. The value `...` means the option alone."""

_LISTS_OF_CODES = ("missing", "never", "real")
_ALSO = ". Also: "


class Cell(NamedTuple):
    """The place that a message is about. Whatever is not known is None."""

    file: str | None = None
    row: int | None = None
    column: str | None = None
    text: str | None = None


class Remedy:
    """Options that settle a doubt, as in `Remedy("if that means never", never="99")`.

    Attributes:
        when: The case in which this is the right answer, or "".
        options: Values by keyword. True sets a flag, and `...` leaves the value to the user.
    """

    def __init__(self, when: str = "", /, **options: Any) -> None:
        self.when = when
        self.options = options

    def __repr__(self) -> str:
        return self.worded(as_keyword)

    @property
    def complete(self) -> bool:
        """Whether it can be followed as it stands, with no value left to the user."""
        return all(value is not ... for value in self.options.values())

    @property
    def label(self) -> str:
        """The answer on a button, as in "That means never". Empty if it has no `when`."""
        answer = self.when.removeprefix("if ")
        return answer[:1].upper() + answer[1:]

    def worded(self, spell: Spelling) -> str:
        """As in "--never 99 if that means never"."""
        joint = " " if spell is as_flag else " and "
        options = joint.join(spell(name, value) for name, value in self.options.items())
        return f"{options} {self.when}".strip()

    def applied_to(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The options to try next. Codes add to those given, and other values replace them."""
        options = {**given, **self.options}
        for name in _LISTS_OF_CODES:
            if name in self.options and given.get(name) not in (None, ""):
                earlier = given[name] if isinstance(given[name], list | tuple) else [given[name]]
                options[name] = ",".join(map(str, [*earlier, self.options[name]]))
        return options


class Message(str):
    """A note, or the text of an error. As plain text it names options as the commands do.

    Attributes:
        cause: What is the matter, without the place and the remedies.
        remedies: The ways to settle it, the likeliest first.
        cell: Where it is.
        about: The options that `cause` names, each as its keyword between backticks.
        also: Further doubts that were found with this one, so that one more try can settle all.
    """

    cause: str
    remedies: tuple[Remedy, ...]
    cell: Cell
    about: tuple[str, ...]
    also: tuple[InputError, ...]

    def __new__(
        cls,
        cause: object,
        *remedies: Remedy,
        cell: Cell | None = None,
        about: Iterable[str] = (),
        also: Iterable[InputError] = (),
    ) -> Message:
        """A `cause` that is a message or an error itself keeps what it holds."""
        cause = getattr(cause, "message", cause)
        about = (about,) if isinstance(about, str) else tuple(about)
        cell = cell or Cell()
        if isinstance(cause, Message):
            remedies = (*cause.remedies, *remedies)
            about = (*cause.about, *about)
            known = {part: value for part, value in cause.cell._asdict().items() if value}
            cell = cell._replace(**known)
            also = (*cause.also, *also)
            cause = cause.cause
        also = tuple(also)
        line = _line(str(cause), remedies, cell, about, as_flag)
        message = super().__new__(cls, _ALSO.join([line, *map(worded, also)]))
        message.also = also
        message.cause = str(cause)
        message.remedies = remedies
        message.cell = cell
        message.about = about
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)  # so that no stored result names this class


class InputError(ValueError):
    """Input that cannot be used. The message names the cause in one line.

    Attributes:
        cause: What is the matter, without the place and the remedies.
        remedies: For each way to settle the doubt, `options` by keyword and `when` it is right.
        cell: The `file`, `row`, `column` and `text` that it is about, as far as they are known.
        about: The options that `cause` names, each as its keyword between backticks.
        also: Further errors that were found with this one, so that one more try can settle all.
    """

    def __init__(
        self,
        cause: object = "",
        *remedies: Remedy,
        cell: Cell | None = None,
        about: Iterable[str] = (),
        also: Iterable[InputError] = (),
    ) -> None:
        self.message = Message(cause, *remedies, cell=cell, about=about, also=also)
        self.also = self.message.also
        self.cause = self.message.cause
        self.remedies = self.message.remedies
        self.cell = self.message.cell
        self.about = self.message.about
        super().__init__(in_python(self.message))

    def __setstate__(self, state: dict[str, Any] | None, /) -> None:
        """An error that comes from another process keeps its parts."""
        vars(self).update(state or {})
        self.message = Message(
            self.cause, *self.remedies, cell=self.cell, about=self.about, also=self.also
        )


def as_flag(name: str, value: Any = ...) -> str:
    """An option as it is typed in a command."""
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return f"--{flag}" if value else f"--no-{flag}"
    return f"--{flag}" if value is ... else f"--{flag} {shlex.quote(str(value))}"


def as_keyword(name: str, value: Any = ...) -> str:
    """An option as it is written in Python."""
    return f"{name}=" if value is ... else f"{name}={value!r}"


def worded(said: object, spell: Spelling = as_flag) -> str:
    """An error, a note or any text as one line, with its options in this spelling."""
    said = said.message if isinstance(said, InputError) else said
    if not isinstance(said, Message):
        return str(said)
    line = _line(said.cause, said.remedies, said.cell, said.about, spell)
    return _ALSO.join([line, *(worded(other, spell) for other in said.also)])


def raise_together(errors: Iterable[InputError | None]) -> None:
    """Raise the first of some errors, if there is one, with the others as its `also`."""
    if found := [error for error in errors if error is not None]:
        raise InputError(found[0], also=found[1:])


def in_python(said: object) -> str:
    """A message with Python's keywords, and then the flags, by which the manual lists options."""
    doubts = (said, *getattr(said, "also", ()))
    remedies = [remedy for doubt in doubts for remedy in getattr(doubt, "remedies", ())]
    flags = [Remedy(**remedy.options).worded(as_flag) for remedy in remedies if remedy.options]
    flags = flags or [as_flag(name) for name in getattr(said, "about", ())]
    line = worded(said, as_keyword)
    return f"{line} (in a command: {', '.join(dict.fromkeys(flags))})" if flags else line


def _line(
    cause: str, remedies: tuple[Remedy, ...], cell: Cell, about: tuple[str, ...], spell: Spelling
) -> str:
    for name in about:
        cause = cause.replace(f"`{name}`", spell(name, ...))
    if remedies:
        cause += "; give " + ", or ".join(remedy.worded(spell) for remedy in remedies)
    place = ", ".join(filter(None, [cell.file, f"row {cell.row}" if cell.row else None]))
    return f"{place}: {cause}" if place else cause


def is_interrupt(error: BaseException | None) -> bool:
    """Whether this is Ctrl-C, which comes out of a kernel that is just returning as SystemError."""
    while isinstance(error, SystemError):
        error = error.__cause__
    return isinstance(error, KeyboardInterrupt)


def unknown(kind: str, given: object, known: Iterable[object]) -> InputError:
    """The error for a name that is not among a few known ones."""
    names = [str(name) for name in known]
    close = difflib.get_close_matches(str(given), names, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close and close[0] != str(given) else ""
    return InputError(f"unknown {kind} {given!r}{hint}; choose from {', '.join(names)}")


def checked_number(name: str, value: Any, low: float = 0.0, high: float = math.inf) -> float:
    """`value` as a float, if it is a finite number from `low` to `high`."""
    if not (
        isinstance(value, numbers.Real) and math.isfinite(value) and low <= float(value) <= high
    ):
        raise InputError(f"{name} must be {describe_range(low, high)}, not {value!r}")
    return float(value)


def checked_count(name: str, value: Any, low: int = 0) -> int:
    """`value` as an int, if it is a whole number of at least `low`."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or value < low:
        raise InputError(f"{name} must be a whole number of at least {low}, not {value!r}")
    return int(value)


def describe_range(low: float, high: float) -> str:
    """The allowed numbers, in words."""
    if high == math.inf:
        return f"a finite number of at least {low:g}"
    return f"a number from {low:g} to {high:g}"


def checked_kind(value: Any, kind: type[_Kind], hint: str = "") -> _Kind:
    """`value`, if it is of this class."""
    if not isinstance(value, kind):
        name = kind.__name__
        raise InputError(f"expected a {name}, not {type(value).__name__}{hint and '; '}{hint}")
    return value
