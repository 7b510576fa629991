"""What a function's code names, what it may write to, and what it may return.

The instructions are followed with a stack of *origins* in the place of values. An instruction that
is not known here gives the origin `OTHER`, about which nothing is assumed. A new version of Python
can therefore make this more cautious, but not less.
"""

from __future__ import annotations

import dis
import enum
import functools
import re
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from types import CodeType
from typing import NamedTuple


class Origin(enum.Enum):
    """Where a value may come from. A constant is its own origin."""

    FRESH = "made during this call"
    MAKER = "a function that makes something fresh"
    MEMORY = "an agent's memory, or a part of it"
    CHOICE = "somebody's attribute `choice`"
    FIRST = "the first argument"
    ARGUMENT = "another argument"
    OTHER = "anything"


@dataclass(frozen=True)
class Item:
    """The origin of what a variable or an attribute holds, or of an item so many levels within."""

    name: str
    level: int = 0


Origins = frozenset[Hashable]

_OTHER: Origins = frozenset({Origin.OTHER})
_FRESH: Origins = frozenset({Origin.FRESH})
_MAKER: Origins = frozenset({Origin.MAKER})
_MEMORY: Origins = frozenset({Origin.MEMORY})

_MAKERS = re.compile(
    r"list|dict|set|sorted|Counter|defaultdict|deque|zeros|ones|empty|full|array|copy|tolist"
    r"|fromkeys|neighbour_counts|population_counts|<(list|dict|set)comp>"
)
MUTATORS = re.compile(
    r"(append|extend|pop)(left)?|add|clear|discard|fill|insert|popitem|put|remove|reverse|rotate"
    r"|set|setdefault|sort|subtract|update|write\w*|\w+_update|(add|remove|set|move|place)_\w+"
    r"|pay|withdraw|change|step|activate|do|send|__(set|del)\w+__"
)
"""The names of methods that change their object."""

_CHANGING_KEYWORDS = {"inplace", "out"}
_TAKES_ARGUMENTS = "PRECALL" if "PRECALL" in dis.opmap else "CALL"  # off the stack
_ONLY_LOOKS = re.compile(r"COMPARE_OP|CONTAINS_OP|IS_OP|TO_BOOL|POP_.*")
_DEEPEST = 4  # levels of items that are told apart
_WITHOUT_RESULT = re.compile(
    r"POP_.*|JUMP.*|(LIST|SET|MAP|DICT)_(APPEND|ADD|EXTEND|UPDATE|MERGE)|PRECALL|KW_NAMES|NOP"
    r"|RESUME|END_FOR|EXTENDED_ARG|MAKE_CELL|COPY_FREE_VARS|NOT_TAKEN|DELETE_FAST"
)
_ENDS = re.compile(r"RETURN_(VALUE|CONST)|RAISE_VARARGS|RERAISE|JUMP_(FORWARD|BACKWARD.*)")


class Write(NamedTuple):
    """A place where code changes an attribute, an item or a variable that may outlast the call."""

    kind: str
    line: int
    to_first_argument: bool = False


@dataclass
class Summary:
    """What some code does, its inner functions included.

    Attributes:
        variables: The global variables that it reads.
        attributes: The names that it reads after a dot, each with its first line.
        of_first_argument: Those of them that it reads of its first argument, such as `self`.
        of_others: Those that it reads of anything else.
        of_labels: Those that it reads of a `label`.
        of_variables: Those of them by the variable that they are read of, or else by None.
        methods: Those of them that it calls at once.
        imports: The modules that it imports.
        texts: Its constants that are strings.
        builds_names: Whether it gives `getattr` a name that it works out.
        writes: Where it may change something that it did not make.
        updates_in_place: Whether it uses `+=` or the like on something that it did not make.
        updates_an_argument: Whether one of these things is an argument.
        updated: Those of these things that have a name.
        handed_on: For a variable or an attribute, the first level of its items with which the
            code does more than to look them up. At level 0 that is the whole.
        returns: The origins of what it returns.
    """

    variables: dict[str, int] = field(default_factory=dict)
    attributes: dict[str, int] = field(default_factory=dict)
    of_first_argument: set[str] = field(default_factory=set)
    of_others: set[str] = field(default_factory=set)
    of_labels: set[str] = field(default_factory=set)
    of_variables: dict[str | None, set[str]] = field(default_factory=dict)
    methods: set[str] = field(default_factory=set)
    imports: set[str] = field(default_factory=set)
    texts: set[str] = field(default_factory=set)
    builds_names: bool = False
    writes: set[Write] = field(default_factory=set)
    updates_in_place: bool = False
    updates_an_argument: bool = False
    updated: set[Item] = field(default_factory=set)
    handed_on: dict[str, int] = field(default_factory=dict)
    returns: set[Hashable] = field(default_factory=set)

    def of_all_but(self, signs: set[str]) -> set[str]:
        """The attributes that it reads, but for those of variables of which it reads a sign."""
        groups = self.of_variables.items()
        return set().union(*(read for name, read in groups if not (name and read & signs)))


@functools.lru_cache(maxsize=1024)
def summary_of(code: CodeType) -> Summary:
    """The summary of a function's code."""
    reader = _Reader(code)
    known = -1
    # A variable may be read above the line that assigns it, so repeat until nothing is new.
    while known != (known := sum(map(len, reader.locals.values()))):
        reader.read(code)
    return reader.summary


class _Reader:
    """Follows instructions. Variables are known by name, so inner functions share them."""

    def __init__(self, code: CodeType) -> None:
        self.summary = Summary()
        self.locals: defaultdict[str, Origins] = defaultdict(frozenset)
        self._outermost = code
        self._stack: list[Origins] = []
        self._line = code.co_firstlineno
        self._variable: str | None = None  # the one that the last instruction has loaded
        for name in code.co_freevars:
            self.locals[name] = _OTHER | {Item(name)}

    def read(self, code: CodeType) -> None:
        self._note_arguments(code)
        keywords = [names for names in code.co_consts if isinstance(names, tuple)]
        if any(_CHANGING_KEYWORDS.intersection(names) for names in keywords):
            self.summary.writes.add(Write("item", code.co_firstlineno))
        self._stack = []
        at_target: dict[int, list[Origins]] = {}
        for step in dis.get_instructions(code):
            self._line = (step.positions and step.positions.lineno) or self._line
            self._stack = _merged(self._stack, at_target.pop(step.offset, []))
            if step.opcode in dis.hasjrel:
                taken = dis.stack_effect(step.opcode, step.arg, jump=True)
                stack = self._stack[: len(self._stack) + taken] + [_OTHER] * taken
                at_target[step.argval] = _merged(stack, at_target.get(step.argval, []))
            if code is self._outermost and step.opname in ("RETURN_VALUE", "RETURN_CONST"):
                returned = self._top() if step.arg is None else self._constant(step.argval)
                self.summary.returns |= returned
            if step.is_jump_target:
                self._variable = None
            if step.opname == _TAKES_ARGUMENTS:
                self._note_call(step.argval)
            self._follow(step)
            self._variable = _loaded_variable(step)
            if _ENDS.fullmatch(step.opname):
                self._stack = []
        for inner in code.co_consts:
            if isinstance(inner, CodeType):
                self.read(inner)

    def _note_call(self, count: int) -> None:
        """Take note of a call of `getattr`, before its `count` arguments leave the stack."""
        call = self._stack[-count - 2 :]
        if count >= 2 and len(call) == count + 2 and Item("getattr") in call[0] | call[1]:
            held = any(isinstance(origin, Item) and origin.name != "label" for origin in call[3])
            spelled = all(isinstance(origin, str) for origin in call[3])
            self.summary.builds_names |= Origin.FRESH in call[3] or not (held or spelled)

    def _note_arguments(self, code: CodeType) -> None:
        starred = bool(code.co_flags & 0x04) + bool(code.co_flags & 0x08)
        names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount + starred]
        for place, name in enumerate(names):
            is_first = place == 0 and code is self._outermost
            self.locals[name] |= {Origin.FIRST} if is_first else _OTHER | {Origin.ARGUMENT}

    def _follow(self, step: dis.Instruction) -> None:
        name = step.opname
        effect = dis.stack_effect(step.opcode, step.arg, jump=False)
        if step.opcode in (*dis.haslocal, *dis.hasfree) and name.startswith(("LOAD", "STORE")):
            self._follow_variables(step)
        elif name in ("LOAD_CONST", "LOAD_SMALL_INT"):
            self._stack.append(self._constant(step.argval))
        elif name in ("LOAD_GLOBAL", "LOAD_NAME"):
            self.summary.variables.setdefault(step.argval, self._line)
            named = _OTHER | {Item(step.argval)}
            self._stack += [_MAKER if _MAKERS.fullmatch(step.argval) else named] * effect
        elif name in ("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR"):
            self._follow_attribute(step.argval, effect)
        elif name.startswith(("STORE_", "DELETE_")) and name != "DELETE_FAST":
            self._follow_store(name, -effect)
        elif name in ("COPY", "SWAP"):
            stack = self._stack = [_OTHER] * (step.argval - len(self._stack)) + self._stack
            deep = stack[-step.argval]
            if name == "SWAP":
                stack[-step.argval] = stack[-1]
                stack.pop()
            stack.append(deep)
        elif name == "PUSH_NULL":
            self._stack.append(frozenset())
        elif _WITHOUT_RESULT.fullmatch(name):
            self._hand_on(name, self._pop(-effect))
        elif effect > 0 and not name.startswith("BUILD_"):
            self._hand_on(name, [self._top()])
            self._stack += [_OTHER] * effect
            if name.startswith("UNPACK"):
                self._stack[-effect - 1 :] = [_OTHER] * (effect + 1)
        else:
            operands = self._pop(1 - effect)
            if name == "BINARY_SUBSCR" or step.argrepr == "[]":
                self._stack.append(_part_of(operands[0]) | _items_of(operands[0]))
            else:
                self._hand_on(name, operands)
                self._stack.append(self._result(step, operands))
        if name == "IMPORT_NAME":
            self.summary.imports.add(step.argval)
        elif name == "IMPORT_FROM":
            self.summary.attributes.setdefault(step.argval, self._line)

    def _follow_variables(self, step: dis.Instruction) -> None:
        """From Python 3.13 one instruction may load or store two variables."""
        names = step.argval if isinstance(step.argval, tuple) else [step.argval]
        for action, name in zip(re.findall("LOAD|STORE", step.opname), names, strict=True):
            if action == "LOAD":
                self._stack.append(self.locals[name])
                continue
            self.locals[name] |= self._pop(1)[0]
            if name in self._outermost.co_freevars:
                self.summary.writes.add(Write("variable", self._line))

    def _follow_attribute(self, name: str, effect: int) -> None:
        self.summary.attributes.setdefault(name, self._line)
        self.summary.of_variables.setdefault(self._variable, set()).add(name)
        if effect > 0:
            self.summary.methods.add(name)
        owner = self._pop(max(1 - effect, 1))[0]
        if owner == {Origin.FIRST}:
            self.summary.of_first_argument.add(name)
        else:
            self.summary.of_others.add(name)
        if Item("label") in owner:
            self.summary.of_labels.add(name)
        looks_up = name in ("get", "index", "items", "keys", "values")
        self._hand_on(name, [_items_of(owner) if looks_up else owner])
        if MUTATORS.fullmatch(name):
            self._note_write("item", owner)
        if name == "memory":
            result = _MEMORY
        elif name == "choice":
            result = frozenset({Origin.CHOICE})
        else:
            result = _MAKER if _MAKERS.fullmatch(name) else _part_of(owner)
        if result == _OTHER:
            result |= {Item(name)}
        self._stack += [result] * max(1 + effect, 1)

    def _follow_store(self, name: str, count: int) -> None:
        operands = self._pop(count)
        self._hand_on(name, operands)
        if name.endswith("_ATTR"):
            self._note_write("attribute", operands[-1])
        elif name.endswith(("_SUBSCR", "_SLICE")):
            self._note_write("item", operands[name.startswith("STORE")])
        else:
            self.summary.writes.add(Write("variable", self._line))

    def _result(self, step: dis.Instruction, operands: list[Origins]) -> Origins:
        name = step.opname
        if name in ("MAKE_FUNCTION", "SET_FUNCTION_ATTRIBUTE"):
            return operands[-1]
        if name.startswith("CALL"):
            # The function is in one of the first two places, depending on Python's version.
            called = operands[0] or operands[min(1, len(operands) - 1)]
            return _FRESH if called == _MAKER else _part_of(called)
        if name == "BINARY_OP" and step.argrepr.endswith("="):
            self.summary.updates_in_place |= _may_be_shared(operands[0])
            self.summary.updates_an_argument |= bool(operands[0] & {Origin.FIRST, Origin.ARGUMENT})
            self.summary.updated |= {item for item in operands[0] if isinstance(item, Item)}
            return operands[0] | _FRESH
        return _FRESH if name.startswith(("BUILD_", "BINARY_OP")) else _OTHER

    def _constant(self, value: Hashable) -> Origins:
        if isinstance(value, CodeType):
            return _MAKER if _MAKERS.fullmatch(value.co_name) else _OTHER
        parts = value if isinstance(value, tuple | frozenset) else [value]
        self.summary.texts.update(part for part in parts if isinstance(part, str))
        return frozenset({value})

    def _hand_on(self, operation: str, operands: list[Origins]) -> None:
        if _ONLY_LOOKS.fullmatch(operation):
            return
        handed_on = self.summary.handed_on
        for origins in operands:
            for origin in _items_of(origins) if operation == "GET_ITER" else origins:
                if isinstance(origin, Item):
                    handed_on[origin.name] = min(origin.level, handed_on.get(origin.name, _DEEPEST))

    def _note_write(self, kind: str, target: Origins) -> None:
        if _may_be_shared(target):
            self.summary.writes.add(Write(kind, self._line, target == {Origin.FIRST}))

    def _top(self) -> Origins:
        return self._stack[-1] if self._stack else _OTHER

    def _pop(self, count: int) -> list[Origins]:
        """The top of the stack, lowest first. In a handler of exceptions it is not known."""
        popped = []
        for _ in range(count):
            popped.append(self._stack.pop() if self._stack else _OTHER)
        return popped[::-1]


def _loaded_variable(step: dis.Instruction) -> str | None:
    """The local variable that an instruction leaves on top of the stack."""
    if not re.search(r"LOAD_(FAST|DEREF)", step.opname):
        return None
    return step.argval[-1] if isinstance(step.argval, tuple) else step.argval


def _part_of(whole: Origins) -> Origins:
    if not whole:  # a variable whose assignment has not been read yet
        return whole
    return _MEMORY if whole - _FRESH == _MEMORY else _OTHER


def _items_of(whole: Origins) -> Origins:
    named = [origin for origin in whole if isinstance(origin, Item)]
    return frozenset(Item(item.name, min(item.level + 1, _DEEPEST)) for item in named)


def _may_be_shared(origins: Origins) -> bool:
    return not origins.isdisjoint({Origin.OTHER, Origin.FIRST, Origin.CHOICE})


def _merged(one: list[Origins], other: list[Origins]) -> list[Origins]:
    """The stack where two paths meet."""
    if not (one and other):
        return one or other
    if len(one) != len(other):
        return [_OTHER] * len(other)
    return [first | second for first, second in zip(one, other, strict=True)]
