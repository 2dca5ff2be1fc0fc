"""The public interface as a table of facts, one a line, and the ways in which a later table can break an earlier one.

`tests/stored/interface.txt` is the table of the last release. To pin a new release, run this file against it:

    PYTHONPATH=RELEASE python tests/support/public_interface.py > tests/stored/interface.txt
"""

import ast
import contextlib
import inspect
import io
import json
import shlex
import tempfile
import textwrap
import typing
from pathlib import Path

import click

import stabkit
from stabkit import cli

HEADER = """\
# The public interface of the last release, written by tests/support/public_interface.py.
#   function(argument): its kind, its position and its default
#   Class.attribute->name: a member of the unexported class of what that attribute holds or that method returns
#   stabkit command (flag): what it takes, and its default
#   stabkit command --json .key[].key: a key of the output, where [] is an item of a list"""

UPWIND = 'unknowns = ["u"]\ninterior = ["d_t(u[j]) = u[j-1] - u[j]"]\nboundary = ["u[0] = b*u[1]"]\n[parameters]\nb = 0'

EXAMPLES = [
    "burgers T=1",
    "check heat-robin alpha=2 --certify",
    "check heat-robin alpha=0 --certify",
    "contour heat-robin alpha=2 --rect 1 5 -1 1 --points 8",
    "count --function z^2-16 --circle 4 0 1 --locate --certify --integral 16",
    "crosscheck upwind.toml b=2",
    "curves heat-robin alpha",
    "decay damped-euler --h 1/2 --period 16 --eps 0.1,0.05 --time 1",
    "derive heat-robin",
    "derive upwind.toml",
    "kalman damped-euler",
    "kalman --A [[0,a],[a,0]] --B [0,1]",
    "kreiss jin-xin ratio=1",
    "list",
    "map heat-robin alpha=-1:1:3 --workers 1",
    "report upwind.toml",
    "show heat-robin",
    "show damped-wave-transparent",
    "simulate upwind.toml --steps 4",
    "step upwind.toml --integrator euler",
    "step upwind.toml b=-9 --integrator euler",
    "symbol heat-robin",
    "threshold heat-robin alpha=-1:1",
    "verify heat-robin --claim stable alpha=-1:1 --certificate refuted.json",
    "verify heat-robin --claim stable alpha=-2:-1 --certificate proved.json",
    "recheck proved.json",
    "recheck refuted.json",
]
"""Command lines, run in this order in one folder. Between them they fill the parts of the output that can be null."""


def _is_ours(item):
    return inspect.isclass(item) and item.__module__.partition(".")[0] == "stabkit"


def _exports(module=stabkit):
    """Every public object by its dotted name, the namespaces included."""
    for name in module.__all__:
        item = getattr(module, name)
        yield f"{module.__name__}.{name}", item
        if inspect.ismodule(item):
            yield from _exports(item)


def argument_facts(name, function, bound=False):
    """The arguments of a function; if `bound`, without the first, which the caller does not pass."""
    parameters = list(inspect.signature(function).parameters.values())
    for position, parameter in enumerate(parameters[1:] if bound else parameters, start=1):
        if parameter.name.startswith("_"):
            continue
        words = [parameter.kind.description]
        if parameter.kind not in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD):
            words.append(f"position {position}")
        if parameter.default is not parameter.empty:
            words.append(f"default {parameter.default!r}")
        elif parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            words.append("required")
        yield f"{name}({parameter.name})", ", ".join(words)


def _assigned(cls):
    """The attributes that the methods of a class set on `self`."""
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(cls)))):
        is_set = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if is_set and isinstance(node.value, ast.Name) and node.value.id == "self":
            yield node.attr


def _classes_in(annotation):
    if _is_ours(annotation):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _classes_in(argument)


def _member_facts(prefix, cls, known):
    """The attributes and methods of a class, and those of the classes that they lead to, other than the `known`."""
    owners = [owner for owner in cls.__mro__ if _is_ours(owner)]
    fields = typing.get_type_hints(cls)
    for name in sorted({name for owner in owners for name in (*vars(owner), *_assigned(owner))} | set(fields)):
        if name.startswith("_") and name not in ("__call__", "__getitem__", "__iter__", "__len__"):
            continue
        member = inspect.getattr_static(cls, name, None)
        if isinstance(member, classmethod | staticmethod):
            function = getattr(cls, name)
            yield prefix + name, "class method"
            yield from argument_facts(prefix + name, function)
        elif inspect.isfunction(member):
            function = member
            yield prefix + name, "method"
            yield from argument_facts(prefix + name, function, bound=True)
        else:
            function = getattr(member, "fget", None) or getattr(member, "compute", None)  # a property, or a cached one
            yield prefix + name, "attribute"
        annotation = typing.get_type_hints(function).get("return") if function else fields.get(name)
        for inner in _classes_in(annotation):
            if inner not in known:
                yield from _member_facts(f"{prefix}{name}->", inner, known | {inner})


def _class_facts(name, cls, exported):
    yield name, "class"
    for base in cls.__mro__[1:]:
        if base is not object and (base in exported or not _is_ours(base)):
            yield f"{name} is a {base.__name__}", "base"
    for constructor in (cls.__init__, cls.__new__):
        if inspect.isfunction(constructor):
            yield from argument_facts(name, constructor, bound=True)
            break
    yield from _member_facts(f"{name}.", cls, exported)


def python_facts():
    """The functions and classes of every public namespace."""
    exports = dict(_exports())
    exported = {item for item in exports.values() if inspect.isclass(item)}
    for name, item in sorted(exports.items()):
        if inspect.ismodule(item):
            yield name, "namespace"
        elif inspect.isclass(item):
            yield from _class_facts(name, item, exported)
        else:
            yield name, "function"
            yield from argument_facts(name, item)


def parameter_facts(name, command):
    """The arguments and flags of one command."""
    arguments = [parameter for parameter in command.params if isinstance(parameter, click.Argument)]
    for parameter in command.params:
        info = parameter.to_info_dict()
        if info.get("is_flag"):
            words = ["switch"]
        else:
            words = [f"takes {'any number' if parameter.nargs < 0 else parameter.nargs} of {parameter.type.name}"]
        if parameter in arguments:
            words.append(f"position {arguments.index(parameter) + 1}")
        if parameter.multiple:
            words.append("may be repeated")
        words.append("required" if parameter.required else f"default {info['default']!r}")
        for spelling in (*parameter.opts, *parameter.secondary_opts):
            yield f"{name} ({spelling})", ", ".join(words)
            for choice in getattr(parameter.type, "choices", ()):
                yield f"{name} ({spelling}) {choice}", "choice"


def command_facts():
    """Every command, with its arguments and flags."""
    group = cli._stabkit
    context = click.Context(group)
    yield from parameter_facts("stabkit", group)
    for name in group.list_commands(context):
        yield f"stabkit {name}", "command"
        yield from parameter_facts(f"stabkit {name}", group.get_command(context, name))


def key_paths(value, path=""):
    """The keys of a JSON value at every depth."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from key_paths(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from key_paths(item, f"{path}[]")


def json_facts():
    """The keys that the commands print for the examples."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("upwind.toml").write_text(UPWIND)
        for line in EXAMPLES:
            words = shlex.split(line)
            with contextlib.redirect_stdout(io.StringIO()) as output:
                status = cli.main([*words, "--json"])
            assert status == 0, f"'stabkit {line} --json' has exit status {status}"
            for path in key_paths(json.loads(output.getvalue())):
                yield f"stabkit {words[0]} --json {path}", "key"


SECTIONS = {"python": python_facts, "commands": command_facts, "json": json_facts}


def read(path):
    """The stored facts, by section."""
    sections = {}
    for line in path.read_text(encoding="utf-8").splitlines():
        if line.startswith("["):
            facts = sections[line.strip("[]")] = {}
        elif line and not line.startswith("#"):
            subject, _, fact = line.partition(": ")
            facts[subject] = fact
    return sections


def breaches(pinned, found):
    """What would break a caller: a fact that is gone or changed, or a new argument that old calls do not give."""
    listed = [f"{subject} is gone" for subject in pinned if subject not in found]
    for subject, fact in found.items():
        owner = subject.partition("(")[0].strip()
        if subject in pinned and fact != pinned[subject]:
            listed.append(f"{subject} was '{pinned[subject]}' and is '{fact}'")
        elif subject not in pinned and owner in pinned and fact.endswith("required"):
            listed.append(f"{subject} is new and required")
    return listed


if __name__ == "__main__":
    print(HEADER)
    for section, collect in SECTIONS.items():
        print(f"\n[{section}]")
        for subject, fact in dict(collect()).items():
            print(f"{subject}: {fact}")
