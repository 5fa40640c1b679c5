"""Prints, as JSON, the commands, settings and Python names of whichever exdate it imports.

It uses public names only, so that it runs on every release.
"""

import contextlib
import importlib
import inspect
import json
import sys
from enum import EnumType
from importlib.metadata import entry_points
from typing import get_args

import typer
from pydantic import BaseModel

# By module: the documented classes and functions, each with its documented members.
SERVER = "start stop kill pid log __enter__ __exit__"
DOCUMENTED = {
    "exdate.errors": {"ExdateError": ""},
    "exdate.settings": {"Settings": ""},
    "exdate.client": {
        "Subscriber": "poll catch_up books caught_up close __iter__ __enter__ __exit__",
        "SymbolBook": "symbol positions closed waiting",
        "Update": "book changed",
        "PositionKey": "cm tm client instrument expiry strike series",
        "Junk": "partition offset reason",
    },
    "exdate.testing": {
        "Stack": "send wait positions records run start_worker workers worker http kafka "
        "redis_url prefix topic env settings __enter__ __exit__",
        "Services": "kafka redis_url",
        "start_services": "",
    },
    "exdate.testing.plugin": dict.fromkeys(
        ("exdate_stack", "exdate_idle_stack", "exdate_services"), ""
    ),
    "exdate.local": {
        "LocalKafka": f"{SERVER} bootstrap secure_properties",
        "LocalCluster": "start stop kill __enter__ __exit__ bootstrap brokers",
        "LocalRedis": f"{SERVER} url",
        "WorkerProcess": f"{SERVER} http exit_code",
        "Security": "",
    },
}


def commands():
    apps = []
    typer.Typer.__call__ = lambda app, **_: apps.append(app)
    sys.argv = ["exdate"]
    (script,) = entry_points(group="console_scripts", name="exdate")
    script.load()()
    root = typer.main.get_command(apps[0])
    return {name: _flags(command) for name, command in {"": root, **root.commands}.items()}


def _flags(command):
    flags, arguments = {}, 0
    for option in command.params:
        names = [name for name in (*option.opts, *option.secondary_opts) if name.startswith("-")]
        if not names:
            names, arguments = [f"argument {arguments}"], arguments + 1
        kind = option.type_descriptor.annotation
        (kind,) = get_args(kind) or (kind,)
        choices = list(kind) if isinstance(kind, EnumType) else []
        for name in names:
            flags[name] = {
                "takes": dict.fromkeys(map(str, choices), True) or kind.__name__,
                "range": [option.min, option.max],
                "turns off": name in option.secondary_opts,
                "default": str(option.default),
                "variable": option.envvar,
                "many": option.multiple or option.nargs != 1,
            }
    required = [option.opts[0] for option in command.params if option.required]
    return {"flags": flags, "required": len(required)}


def python_names():
    messages = importlib.import_module("exdate.messages")
    found = {}
    for module, names in {**DOCUMENTED, "exdate.messages": {}}.items():
        loaded = importlib.import_module(module)
        for name, members in (names or dict.fromkeys(messages.__all__, "")).items():
            if hasattr(loaded, name):
                found[f"{module}.{name}"] = _described(getattr(loaded, name), members.split())
    return found


def _described(thing, members=()):
    found = {}
    if inspect.isclass(thing) and issubclass(thing, BaseModel):
        fields = thing.model_fields
        found["fields"] = {name: _default(field) for name, field in fields.items()}
        found["required"] = sorted(name for name, field in fields.items() if field.is_required())
    elif inspect.isclass(thing) or inspect.isfunction(thing):
        with contextlib.suppress(ValueError):
            found |= _parameters(inspect.signature(thing).parameters.values())
    if inspect.isclass(thing):
        built_in = (base for base in thing.__mro__ if base.__module__ == "builtins")
        found["is a"] = dict.fromkeys((base.__name__ for base in built_in), True)
        # Code that unpacks a named tuple breaks when it grows.
        found["unpacks to"] = list(getattr(thing, "_fields", ()))
    for name in members:
        if hasattr(thing, name):
            found[f".{name}"] = _described(getattr(thing, name))
        elif name in inspect.get_annotations(thing) or _sets(thing, name):
            found[f".{name}"] = {}
    return found


def _parameters(parameters):
    return {
        "parameters": {
            p.name: {
                "place": None if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) else place,
                "kind": p.kind.name,
                "default": "a function" if inspect.isfunction(p.default) else repr(p.default),
            }
            for place, p in enumerate(parameters)
        },
        "required": [p.name for p in parameters if p.default is p.empty],
    }


def _default(field):
    value = field.get_default(call_default_factory=True)
    return repr(getattr(value, "get_secret_value", lambda: value)())


def _sets(cls, name):
    """Whether its instances get this attribute."""
    constructors = (vars(base).get("__init__") for base in cls.__mro__)
    return any(name in c.__code__.co_names for c in constructors if inspect.isfunction(c))


if __name__ == "__main__":
    limits = importlib.import_module("exdate.settings").Settings.model_json_schema()["properties"]
    settings = {
        name: {word: value for word, value in rules.items() if word != "description"}
        for name, rules in limits.items()
    }
    print(json.dumps({"commands": commands(), "settings": settings, "python": python_names()}))
