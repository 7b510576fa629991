"""Changes to a rule's source that let Numba take it. What the rule does stays the same.

Numba has no generator expressions and no `max` with a key, and treats every variable from outside
as a constant. Where the source cannot be found, as at a prompt, the rule is compiled as it is.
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
_TAKE_ALL = ("sum", "max", "min", "list", "set", "sorted")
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
    bound = {node.arg for node in ast.walk(rule) if isinstance(node, ast.arg)}
    loops = _Loops(assigned | bound)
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
        keywords = {keyword.arg: keyword.value for keyword in call.keywords}
        is_builtin = isinstance(call.func, ast.Name) and name not in self._locals
        if is_builtin and name in ("max", "min") and len(call.args) == 1 and [*keywords] == ["key"]:
            return self._as_search(name, call.args[0], keywords["key"], call)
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
        if name in ("array", "asarray") and not lazy:  # or Numba tries a shortcut that fails
            call.args[0] = ast.Call(ast.Name("list", ast.Load()), [given], [])
        return call

    def visit_SetComp(self, given: ast.SetComp) -> ast.AST:
        self.generic_visit(given)
        items = ast.copy_location(ast.ListComp(given.elt, given.generators), given)
        return ast.copy_location(ast.Call(ast.Name("set", ast.Load()), [items], []), given)

    def _as_search(self, name: str, items: ast.expr, key: ast.expr, call: ast.Call) -> ast.AST:
        """`max` or `min` with a key, which give the first of equal items."""
        if isinstance(key, ast.Lambda):
            item = key.args.args[0].arg
            rating = key.body
        else:
            item = "_item"
            rating = ast.Call(key, [ast.Name(item, ast.Load())], [])
        if isinstance(items, ast.GeneratorExp):
            items = ast.ListComp(items.elt, items.generators)
        elif isinstance(key, ast.Attribute) and key.attr == "get" and _alike(key.value, items):
            items = ast.Call(ast.Attribute(items, "keys", ast.Load()), [], [])
        over = ast.comprehension(ast.Name(item, ast.Store()), ast.Name("_all", ast.Load()), [], 0)
        body = [
            _statement("_all = list(_items)", call),
            ast.Assign([ast.Name("_ratings", ast.Store())], ast.ListComp(rating, [over])),
            _statement(f"return _all[_ratings.index({name}(_ratings))]", call),
        ]
        needed = sorted(self._locals & _free_names(rating) - {item})
        helper = _function(f"_loop_{len(self.helpers)}", ["_items", *needed], body, call)
        self.helpers.append(helper)
        arguments = [items, *(ast.Name(variable, ast.Load()) for variable in needed)]
        return ast.copy_location(ast.Call(ast.Name(helper.name, ast.Load()), arguments, []), call)

    def _as_loop(self, name: str, given: ast.GeneratorExp | ast.ListComp) -> ast.AST:
        before, within, after = (_statement(text, given) for text in _LOOPS[name])
        body = [ast.Assign([ast.Name("_item", ast.Store())], given.elt), within]
        for clause in reversed(given.generators):
            for condition in reversed(clause.ifs):
                body = [ast.If(condition, body, [])]
            body = [ast.For(clause.target, clause.iter, body, [])]
        # What the first clause loops over is read outside the expression.
        needed = sorted(self._locals & (_free_names(given) | _free_names(given.generators[0].iter)))
        helper = _function(f"_loop_{len(self.helpers)}", needed, [before, *body, after], given)
        self.helpers.append(helper)
        arguments: list[ast.expr] = [ast.Name(variable, ast.Load()) for variable in needed]
        return ast.copy_location(ast.Call(ast.Name(helper.name, ast.Load()), arguments, []), given)


def _free_names(tree: ast.AST) -> set[str]:
    """The variables that an expression reads and does not set."""
    return {node.id for node in _names(tree)} - {
        node.id for node in _names(tree) if _is_stored(node)
    }


def _alike(one: ast.AST, other: ast.AST) -> bool:
    return ast.dump(one) == ast.dump(other)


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
