"""Reads the declarations of a script's decorated functions: the twin of `decorated.rs`.

Listing plugins must neither run a script nor wait for its imports. So only decorators and
signatures are evaluated, from the constants at the top of the script and a few harmless modules.
"""

from __future__ import annotations

import ast
import builtins
import importlib
import json
import sys
from typing import Any

import voxfuse_functions
from voxfuse_functions import OPTIONS, Adapter

HARMLESS_MODULES = {"collections", "math", "numpy", "textwrap", "typing"}
HARMLESS_BUILTINS = "abs bool dict float int len list max min range round str sum tuple".split()


class NotConstant(Exception):
    """A name whose value is known only once the script has run."""


class Constants(dict[str, Any]):
    """The top-level names after some statements, each evaluated when it is first needed."""

    def __init__(self, statements: list[ast.stmt]) -> None:
        super().__init__({name: getattr(builtins, name) for name in HARMLESS_BUILTINS})
        self.package = voxfuse_functions.stand_in()
        # Each imported name's module, and its name in there if it is not the module itself.
        self.imports: dict[str, tuple[str, str | None]] = {}
        self.statements = statements
        # Each assigned name's expression, and the position of its statement.
        self.assignments: dict[str, tuple[ast.expr, int]] = {}
        for position, statement in enumerate(statements):
            self.forget_what_changes(statement)
            self.note(statement, position)

    def forget_what_changes(self, statement: ast.stmt) -> None:
        """A name that is set in a loop, under a condition or by `+=` is no constant."""
        if isinstance(statement, (ast.FunctionDef, ast.ClassDef)):
            return
        for node in ast.walk(statement):
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                self.assignments.pop(node.id, None)

    def note(self, statement: ast.stmt, position: int) -> None:
        if isinstance(statement, ast.Import):
            for alias in statement.names:
                module = alias.name if alias.asname else alias.name.split(".")[0]
                self.imports[alias.asname or module] = (module, None)
        elif isinstance(statement, ast.ImportFrom) and statement.module:
            for alias in statement.names:
                self.imports[alias.asname or alias.name] = (statement.module, alias.name)
        elif isinstance(statement, (ast.Assign, ast.AnnAssign)) and statement.value:
            targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
            for target in targets:
                if isinstance(target, ast.Name):
                    self.assignments[target.id] = (statement.value, position)

    def __missing__(self, name: str) -> Any:
        module, member = self.imports.get(name, ("", None))
        if name in self.assignments:
            expression, position = self.assignments[name]
            self[name] = Constants(self.statements[:position]).evaluate(expression)
        elif module == "voxfuse" or module.split(".")[0] in HARMLESS_MODULES:
            found = self.package if module == "voxfuse" else importlib.import_module(module)
            self[name] = getattr(found, member) if member else found
        else:
            raise NotConstant(name)
        return self[name]

    def evaluate(self, expression: ast.expr) -> Any:
        code = compile(ast.Expression(expression), "<declaration>", "eval")
        return eval(code, {"__builtins__": {}}, self)

    def is_our_decorator(self, expression: ast.expr) -> bool:
        named = expression.func if isinstance(expression, ast.Call) else expression
        if isinstance(named, ast.Attribute) and isinstance(named.value, ast.Name):
            is_package = self.imports.get(named.value.id) == ("voxfuse", None)
            return is_package and named.attr in voxfuse_functions.DECORATORS
        module, member = self.imports.get(getattr(named, "id", ""), ("", None))
        return module == "voxfuse" and member in voxfuse_functions.DECORATORS

    def annotation(self, expression: ast.expr) -> Any:
        """Its value; or for an array's its text, which spares the import of NumPy."""
        text = ast.unparse(expression)
        if voxfuse_functions.ARRAY_ANNOTATION.search(text):
            return text
        try:
            value = self.evaluate(expression)
            is_quoted = isinstance(value, str)
            return self.evaluate(ast.parse(value, mode="eval").body) if is_quoted else value
        except (NotConstant, AttributeError):
            return text

    def default(self, expression: ast.expr) -> Any:
        """Its value; or one that makes no parameter, so that the function keeps its own."""
        try:
            return self.evaluate(expression)
        except NotConstant:
            return object()


def outline(definition: ast.FunctionDef, constants: Constants) -> Any:
    """A function with the definition's name, signature and docstring, and no body."""
    arguments = definition.args
    annotations = {}
    for argument in ast.walk(arguments):
        if isinstance(argument, ast.arg) and argument.annotation:
            annotations[argument.arg] = constants.annotation(argument.annotation)
            argument.annotation = None
    defaults = tuple(map(constants.default, arguments.defaults))
    keyword_defaults = {
        argument.arg: constants.default(default)
        for argument, default in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
        if default
    }
    arguments.defaults = []
    arguments.kw_defaults = [None] * len(arguments.kwonlyargs)
    function = eval(f"lambda {ast.unparse(arguments)}: None", {})
    function.__name__ = definition.name
    function.__doc__ = ast.get_docstring(definition)
    function.__annotations__ = annotations
    function.__defaults__ = defaults
    function.__kwdefaults__ = keyword_defaults
    return function


def declare(definition: ast.FunctionDef, decorator: ast.expr, constants: Constants) -> Any:
    found: dict[str, Any] = {"function": definition.name, "line": decorator.lineno}
    try:
        function = constants.evaluate(decorator)(outline(definition, constants))
        declaration = Adapter(function, getattr(function, OPTIONS)["kind"]).declaration()
        return {**found, "declaration": json.loads(json.dumps(declaration, allow_nan=False))}
    except NotConstant as name:
        fault = (
            f"the decorator of `{definition.name}` needs `{name}`, which is known only once the "
            "script has run. Give its options as plain values, or as constants at the top"
        )
    except Exception as error:
        fault = f"`{definition.name}` cannot be declared: {error}"
    return {**found, "fault": fault}


def declarations(text: str) -> list[Any]:
    try:
        script = ast.parse(text)
    except SyntaxError as error:
        return [{"function": "", "line": error.lineno, "fault": f"SyntaxError: {error.msg}"}]
    found = []
    for position, definition in enumerate(script.body):
        if isinstance(definition, ast.FunctionDef) and definition.decorator_list:
            constants = Constants(script.body[:position])
            for decorator in filter(constants.is_our_decorator, definition.decorator_list):
                found.append(declare(definition, decorator, constants))
    return found


if __name__ == "__main__":
    request = json.loads(sys.stdin.buffer.readline())
    print("\x1evoxfuse " + json.dumps(declarations(request["text"])), flush=True)
