"""Turn on JAX's float64 without importing JAX, so that `agjax --help` starts at once."""

import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def _switch(jax: ModuleType) -> None:
    jax.config.update("jax_enable_x64", True)


class _OnImport:
    """Waits for `import jax`, sets the flag when that import finishes, and removes itself."""

    searching = False

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name != "jax" or self.searching:
            return None
        self.searching = True
        try:
            spec = importlib.util.find_spec(name)
        finally:
            self.searching = False
        if spec is not None and spec.loader is not None:
            execute = spec.loader.exec_module

            def execute_then_switch(module: ModuleType) -> None:
                execute(module)
                _switch(module)
                if self in sys.meta_path:
                    sys.meta_path.remove(self)

            spec.loader.exec_module = execute_then_switch  # type: ignore[method-assign]
        return spec


def enable() -> None:
    if "jax" in sys.modules:
        _switch(sys.modules["jax"])
    else:
        sys.meta_path.insert(0, _OnImport())
