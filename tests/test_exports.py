import ast
import inspect

import ratetip


def test_type_checkers_see_the_names_that_are_exported():
    imports = (node for node in ast.walk(ast.parse(inspect.getsource(ratetip))) if isinstance(node, ast.ImportFrom))
    seen = {name.asname: node.module for node in imports for name in node.names if name.asname}
    assert seen == {name: getattr(ratetip, name).__module__ for name in ratetip.__all__}
