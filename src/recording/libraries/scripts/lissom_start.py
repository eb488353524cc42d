"""Makes the scripts that Lissom has sent importable, and serves the one that it then names."""

import importlib.util
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

sources: dict[str, bytes]  # Whoever runs this has set it.


class _SentScripts(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return importlib.util.spec_from_loader(name, self) if name in sources else None  # noqa: F821

    def exec_module(self, module: ModuleType) -> None:
        exec(compile(sources[module.__name__], module.__name__, "exec"), vars(module))  # noqa: F821


sys.meta_path.insert(0, _SentScripts())
importlib.import_module("lissom_channel").serve()
