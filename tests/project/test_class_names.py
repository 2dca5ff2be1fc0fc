"""A name means one thing."""

import ast
from collections import defaultdict
from pathlib import Path

import stabkit


def test_no_two_classes_share_a_name():
    package = Path(stabkit.__file__).parent
    places = defaultdict(list)
    for path in package.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ClassDef):
                places[node.name.lstrip("_")].append(f"{path.relative_to(package)}:{node.lineno}")
    assert "Problem" in places
    assert {name: found for name, found in places.items() if len(found) > 1} == {}
