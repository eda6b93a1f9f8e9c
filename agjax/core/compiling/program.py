"""A jitted function that a later process can load without tracing it, and that is compiled with a chosen effort.

With no cache and no effort chosen, and inside any transformation, it is just `jax.jit`.
"""

import inspect
import pickle
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import get_opaque_trace_state
from jax.tree_util import PyTreeDef

from agjax.core.collector import collector_paused
from agjax.core.compiling import lapack
from agjax.core.compiling.effort import Effort, effort_for
from agjax.core.compiling.identity import program_key
from agjax.core.compiling.store import Store
from agjax.core.cores import give_blas_one_thread

Returned = TypeVar("Returned")

_PROGRAMS_IN_MEMORY = 32  # of each function
_COMPILING = threading.RLock()

_stacks_matrices = lru_cache(_PROGRAMS_IN_MEMORY)(lapack.stacks_matrices)


@dataclass
class Settings:
    """What the whole process has asked for."""

    store: Store | None = None


SETTINGS = Settings()


class _Compiled(NamedTuple):
    run: jax.stages.Compiled  # from a flat list of arrays to another
    returns: PyTreeDef
    stacks_matrices: bool


class _Signature(NamedTuple):
    """What `jax.jit` would compile anew for."""

    structure: PyTreeDef
    types: tuple[jax.core.AbstractValue, ...]
    static: tuple[Any, ...]
    effort: Effort | None
    uses_float64: bool


class Program(Generic[Returned]):
    """A function of pytrees. Any static arguments come last, and all are given by position."""

    def __init__(self, function: Callable[..., Returned], static: int = 0) -> None:
        """`static` counts the static arguments."""
        self._function = function
        self._traced_count = len(inspect.signature(function).parameters) - static
        self._jitted = jax.jit(function, static_argnums=range(self._traced_count, self._traced_count + static))
        self._compiled = lru_cache(_PROGRAMS_IN_MEMORY)(self._load_or_compile)

    def __call__(self, *arguments: Any) -> Returned:
        give_blas_one_thread()
        compiled = self._compiled_for(arguments)
        if compiled is None:
            return self._jitted(*arguments)
        leaves = jax.tree.leaves(arguments[: self._traced_count])
        return jax.tree.unflatten(compiled.returns, compiled.run(*leaves))

    def turn(self, *arguments: Any) -> AbstractContextManager:
        """What to hold while it runs beside other programs. It serves for any arguments of the same shapes."""
        if compiled := self._compiled_for(arguments):
            return lapack.turn(compiled.stacks_matrices)
        with _COMPILING:
            return lapack.turn(_stacks_matrices(self._jitted.trace(*arguments).jaxpr.jaxpr))

    def _compiled_for(self, arguments: tuple[Any, ...]) -> _Compiled | None:
        """None if the call is left to `jax.jit`."""
        effort = effort_for(arguments[0])
        if (SETTINGS.store is None and effort is None) or _is_in_transformation() or not _is_on_one_processor():
            return None
        leaves, structure = jax.tree.flatten(arguments[: self._traced_count])
        signature = _Signature(
            structure,
            types=tuple(map(jax.typeof, leaves)),
            static=arguments[self._traced_count :],
            effort=effort,
            uses_float64=jax.config.values["jax_enable_x64"],
        )
        with _COMPILING:
            return self._compiled(signature)

    def _load_or_compile(self, signature: _Signature) -> _Compiled:
        options = signature.effort.value if signature.effort else {}
        name = f"{self._function.__module__}.{self._function.__qualname__}"
        store = SETTINGS.store
        key = store and program_key(name, signature.structure, repr(signature.types), signature.static, options)
        if not store or not key:
            return self._compile(signature, options, "compiled")
        if (entry := store.read(key)) and (loaded := _loaded(entry)):
            return loaded
        with _without_jaxs_cache():
            compiled = self._compile(signature, options, "stored")
        if contents := _serialised(compiled):
            store.write(key, contents)
        return compiled

    def _compile(self, signature: _Signature, options: Mapping[str, Any], label: str) -> _Compiled:
        returns = []

        def on_flat_arrays(*leaves: jax.Array) -> Sequence[jax.Array]:
            returned = self._jitted(*jax.tree.unflatten(signature.structure, leaves), *signature.static)
            flat, structure = jax.tree.flatten(returned)
            returns.append(structure)
            return flat

        on_flat_arrays.__name__ = f"{label}{self._function.__name__}"  # which JAX's own cache goes by
        with collector_paused():
            traced = jax.jit(on_flat_arrays).trace(*signature.types)
            run = _compiled_with(traced.lower(), options)
        return _Compiled(run, returns[0], stacks_matrices=lapack.stacks_matrices(traced.jaxpr.jaxpr))


def program(static: int = 0) -> Callable[[Callable[..., Returned]], Program[Returned]]:
    """A decorator in place of `jax.jit`."""
    return lambda function: Program(function, static)


def _compiled_with(lowered: jax.stages.Lowered, options: Mapping[str, Any]) -> jax.stages.Compiled:
    try:
        return lowered.compile(dict(options) or None)
    except jax.errors.JaxRuntimeError:
        if not options:
            raise
        return lowered.compile()  # XLA's options change from one version to the next


def _is_in_transformation() -> bool:
    """Such as `jit` or `grad`. Even with plain arguments, a user's function may then close over what is traced."""
    here = get_opaque_trace_state()
    with jax.core.eval_context():
        return here != get_opaque_trace_state()


def _is_on_one_processor() -> bool:
    return jax.default_backend() == "cpu" and jax.device_count() == 1 and not jax.config.values["jax_disable_jit"]


@contextmanager
def _without_jaxs_cache() -> Iterator[None]:
    """So that a program is not kept twice."""
    setting = "jax_persistent_cache_min_compile_time_secs"
    before = jax.config.values[setting]
    jax.config.update(setting, float("inf"))
    try:
        yield
    finally:
        jax.config.update(setting, before)


def _serialised(compiled: _Compiled) -> bytes | None:
    """None for a program that cannot be kept, such as one that calls back into Python."""
    from jax.experimental.serialize_executable import serialize

    with suppress(Exception):  # pickle and JAX raise errors of many kinds
        code, takes, gives = serialize(compiled.run)
        if b"python_cpu_callback" not in code:
            example = jax.tree.unflatten(compiled.returns, [0] * compiled.returns.num_leaves)
            # An example stands in for what is returned, since equinox's structures do not survive pickling.
            return pickle.dumps((code, takes, gives, example, compiled.stacks_matrices))
    return None


def _loaded(entry: memoryview) -> _Compiled | None:
    """The entry has passed its checksum, and lies in a folder that only its owner can write to."""
    from jax.experimental.serialize_executable import deserialize_and_load

    with suppress(Exception):
        code, takes, gives, example, stacks_matrices = pickle.loads(entry)
        if b"lapack_" in code:
            jax.jit(jnp.linalg.cholesky).lower(np.eye(1))  # jaxlib links to LAPACK only when it lowers a call to it
        return _Compiled(deserialize_and_load(code, takes, gives), jax.tree.structure(example), stacks_matrices)
    return None
