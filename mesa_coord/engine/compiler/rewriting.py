"""Changes to a rule's source that let Numba take it. What the rule does stays the same.

Numba has no generator expressions, and treats every variable from outside as a constant. Where the
source cannot be found, as at a prompt, the rule is compiled as it is.
"""

from __future__ import annotations

import ast
import copy
import dis
import inspect
import linecache
from collections import Counter
from collections.abc import Iterator, Sequence
from types import CodeType

# These stop as soon as they know the answer, and so does a rule that draws within them.
_LOOPS = {
    "sum": ("_total = 0", "_total += _item", "return _total"),
    "any": ("pass", "if _item: return True", "return False"),
    "all": ("pass", "if not _item: return False", "return True"),
}
_TAKE_ALL = ("sum", "max", "min", "list", "sorted", "array")
_TELLING = ("BINARY_OP", "LOAD_ATTR", "LOAD_METHOD", "LOAD_SMALL_INT")


def rewritten(code: CodeType, variables: Sequence[str]) -> dict[str, CodeType] | None:
    """The function as `_rule`, and the helpers that it now needs. None if there is no source.

    All its arguments become positional. The `variables` are added to them, and other variables from
    an enclosing function become global.
    """
    function = _definition(code)
    if function is None:
        return None
    names = [*code.co_varnames[: code.co_argcount + code.co_kwonlyargcount], *variables]
    body = function.body if isinstance(function, ast.FunctionDef) else [ast.Return(function.body)]
    rule = _function("_rule", names, copy.deepcopy(body), function)
    assigned = {node.id for node in _names(rule) if _is_stored(node)}
    loops = _Loops({*names, *assigned})
    module = ast.Module([loops.visit(rule), *loops.helpers], [])
    compiled = compile(ast.fix_missing_locations(module), code.co_filename, "exec")
    return {inner.co_name: inner for inner in compiled.co_consts if isinstance(inner, CodeType)}


class _Loops(ast.NodeTransformer):
    """Turns a generator expression into a function with a loop, or into a list."""

    def __init__(self, local_names: set[str]) -> None:
        self._locals = local_names
        self.helpers: list[ast.FunctionDef] = []

    def visit_Call(self, call: ast.Call) -> ast.AST:
        self.generic_visit(call)
        name = getattr(call.func, "id", None) or getattr(call.func, "attr", None)
        given = call.args[0] if call.args else None
        if name in self._locals or not isinstance(given, ast.GeneratorExp | ast.ListComp):
            return call
        lazy = isinstance(given, ast.GeneratorExp)
        plain = isinstance(call.func, ast.Name) and len(call.args) == 1 and not call.keywords
        binds = any(isinstance(node, ast.NamedExpr) for node in ast.walk(given))
        if name in _LOOPS and plain and not binds:
            if lazy or name == "sum":
                return self._as_loop(name, given)
            item = ast.Name("_each", ast.Load())
            over = ast.comprehension(ast.Name("_each", ast.Store()), given, [], 0)
            return self._as_loop(name, ast.copy_location(ast.GeneratorExp(item, [over]), given))
        if name in _TAKE_ALL:
            call.args[0] = ast.copy_location(ast.ListComp(given.elt, given.generators), given)
        return call

    def _as_loop(self, name: str, given: ast.GeneratorExp | ast.ListComp) -> ast.AST:
        before, within, after = (_statement(text, given) for text in _LOOPS[name])
        body = [ast.Assign([ast.Name("_item", ast.Store())], given.elt), within]
        for clause in reversed(given.generators):
            for condition in reversed(clause.ifs):
                body = [ast.If(condition, body, [])]
            body = [ast.For(clause.target, clause.iter, body, [])]
        own = {node.id for node in _names(given) if _is_stored(node)}
        # What the first clause loops over is read outside the expression.
        outer = {node.id for node in _names(given.generators[0].iter)}
        outer -= {node.id for node in _names(given.generators[0].iter) if _is_stored(node)}
        needed = sorted(self._locals & (({node.id for node in _names(given)} - own) | outer))
        helper = _function(f"_loop_{len(self.helpers)}", needed, [before, *body, after], given)
        self.helpers.append(helper)
        arguments: list[ast.expr] = [ast.Name(variable, ast.Load()) for variable in needed]
        return ast.copy_location(ast.Call(ast.Name(helper.name, ast.Load()), arguments, []), given)


def _is_stored(name: ast.Name) -> bool:
    return isinstance(name.ctx, ast.Store)


def _names(tree: ast.AST) -> Iterator[ast.Name]:
    return (node for node in ast.walk(tree) if isinstance(node, ast.Name))


def _statement(text: str, place: ast.AST) -> ast.stmt:
    statement = ast.parse(text).body[0]
    for node in ast.walk(statement):
        ast.copy_location(node, place)
    return statement


def _function(
    name: str, arguments: Sequence[str], body: Sequence[ast.stmt], place: ast.AST
) -> ast.FunctionDef:
    function = _statement(f"def {name}({', '.join(arguments)}): pass", place)
    assert isinstance(function, ast.FunctionDef)
    function.body = list(body)
    return function


def _definition(code: CodeType) -> ast.FunctionDef | ast.Lambda | None:
    """The function in its file, unless the file has been edited since it was imported."""
    if code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS):
        return None
    try:
        tree = ast.parse("".join(linecache.getlines(code.co_filename)))
    except SyntaxError:
        return None
    found = []
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            first = min(part.lineno for part in [node, *getattr(node, "decorator_list", ())])
            if first == code.co_firstlineno and _compiles_to(node, code):
                found.append(node)
    return found[0] if len(found) == 1 else None


def _compiles_to(function: ast.FunctionDef | ast.Lambda, code: CodeType) -> bool:
    if getattr(function, "name", "<lambda>") != code.co_name:
        return False
    bare = copy.copy(function)
    bare.args = copy.copy(function.args)
    bare.args.defaults = []
    bare.args.kw_defaults = [None] * len(bare.args.kwonlyargs)
    if isinstance(bare, ast.FunctionDef):
        bare.decorator_list = []
    statement = bare if isinstance(bare, ast.FunctionDef) else ast.Expr(bare)
    try:
        module = compile(ast.fix_missing_locations(ast.Module([statement], [])), "", "exec")
    except SyntaxError:  # as for `nonlocal`, which needs the enclosing function
        return False
    inner = [part for part in module.co_consts if isinstance(part, CodeType)]
    return _tokens(inner[-1]) == _tokens(code)


def _tokens(code: CodeType) -> Counter[tuple[str, int]]:
    """The names, constants and operators of some code with their columns, however it is scoped."""
    tokens: Counter[tuple[str, int]] = Counter()
    for step in dis.get_instructions(code):
        if isinstance(step.argval, CodeType):
            tokens += _tokens(step.argval)
        elif step.positions and (
            step.opcode in (*dis.hasconst, *dis.hascompare) or step.opname in _TELLING
        ):
            tokens[repr(step.argval), step.positions.col_offset or 0] += 1
    return tokens
