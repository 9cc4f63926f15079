"""The table of methods. To add one, write a module with a `METHOD`, and name it here."""

from __future__ import annotations

from importlib import import_module

from .method import Method

_MODULES = {
    "auto": ".auto.method",
    "mdi": ".methods.mdi",
    "mix": ".methods.interpolation",
    "topic": ".methods.topic",
    "smap": ".methods.smap",
}
DEFAULT_METHOD = "auto"

METHODS: dict[str, Method] = {
    name: import_module(module, __package__).METHOD for name, module in _MODULES.items()
}
