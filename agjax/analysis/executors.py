"""Where the chunks of a long run are worked out: on threads or a Dask cluster, with or without a checkpoint.

A chunk's outcome depends only on its arguments, and outcomes are handed back in order. So the answer is the
same on one core or many machines, after a lost worker, and after a restart.
"""

import json
import pickle
import zipfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from agjax._version import VERSION
from agjax.analysis.lapack import CORES
from agjax.core.atomic import replacing
from agjax.core.errors import InputError, listing

Arrays = dict[str, np.ndarray]
Task = Callable[..., Arrays]  # of a chunk's first draw, and perhaps more

_FORMAT = 1


class Checkpoint:
    """A folder with `run.json`, which says what is being run, and an .npz file for each finished chunk."""

    def __init__(self, folder: Path, inputs: Mapping[str, Any], probe: np.ndarray) -> None:
        """`probe` holds a few results, which catch a change in a model that its inputs do not show."""
        self.folder, manifest = folder, folder / "run.json"
        record = {
            "format": _FORMAT,
            "inputs": dict(inputs),
            "probe": np.nan_to_num(probe).ravel()[:: len(probe) // 500 + 1].tolist(),
        }
        try:
            if not manifest.exists():
                if folder.exists() and any(not path.name.startswith(".") for path in folder.iterdir()):
                    raise InputError(f"{folder}: it holds other files. Name a new or empty folder for the checkpoint.")
                folder.mkdir(parents=True, exist_ok=True)
                with replacing(manifest) as draft:
                    draft.write_text(json.dumps(record), encoding="utf-8")
            saved = json.loads(manifest.read_text(encoding="utf-8"))
            changed = [
                key for key, value in json.loads(json.dumps(inputs)).items() if saved["inputs"].get(key) != value
            ]
            same = (
                not changed and saved["format"] == _FORMAT and np.allclose(saved["probe"], record["probe"], 1e-7, 1e-7)
            )
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{folder}: it cannot be used as a checkpoint ({error}). Name another folder.") from None
        if not same:
            raise InputError(
                f"{folder}: it holds a run that differs from this one in its {listing(changed or ['results'])}, so it "
                "cannot be resumed. Restore the inputs, or name a new folder."
            )

    def _path(self, start: int) -> Path:
        return self.folder / f"{start:012d}.npz"

    def load(self, start: int) -> Arrays | None:
        """A finished chunk. One that is missing or damaged is simply worked out again."""
        try:
            with self._path(start).open("rb") as file, np.load(file) as saved:
                return dict(saved)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def save(self, start: int, outcome: Arrays) -> None:
        with replacing(self._path(start)) as draft:
            np.savez(draft, **outcome)  # type: ignore[arg-type]


def _unpack(version: str, packed: bytes) -> Task:
    if version != VERSION:
        raise InputError(
            f"a worker has agjax {VERSION}, but the run was started with {version}. Install the same everywhere."
        )
    return pickle.loads(packed)


def _call(task: Task, *arguments: Any) -> Arrays:
    return task(*arguments)


def _on_cluster(task: Task, scheduler: Any, stack: ExitStack) -> tuple[Callable[..., Any], int]:
    try:
        import cloudpickle
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask. From agjax\'s source folder, run: pip install ".[dask]"') from None
    try:
        client = (
            stack.enter_context(Client(scheduler, timeout=10, set_as_default=False))
            if isinstance(scheduler, str)
            else scheduler
        )
        client.wait_for_workers(1, timeout=60)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{scheduler}: no Dask scheduler with a worker answers there ({error}). Check the address."
        ) from None
    # As a task and not scattered data, the job can be rebuilt when the worker that held it dies.
    shared = client.submit(_unpack, VERSION, cloudpickle.dumps(task), pure=False)
    return lambda *arguments: client.submit(_call, shared, *arguments, pure=False), sum(client.nthreads().values())


@contextmanager
def executor(
    task: Task, scheduler: Any = None, checkpoint: Checkpoint | None = None
) -> Iterator[Callable[[Iterable[tuple]], Iterator[Arrays]]]:
    """A function that maps `task` over tuples of arguments, in order, a few at a time."""
    with ExitStack() as stack:
        if scheduler is not None:
            submit, workers = _on_cluster(task, scheduler, stack)
        else:  # JAX and NumPy both release the interpreter
            workers = min(16, CORES)
            pool = ThreadPoolExecutor(workers)
            stack.callback(pool.shutdown, cancel_futures=True)

            def submit(*arguments: Any) -> Any:
                return pool.submit(task, *arguments)

        def finished(start: int, pending: Any) -> Arrays:
            if isinstance(pending, dict):
                return pending
            outcome = pending.result()
            if checkpoint:
                checkpoint.save(start, outcome)
            return outcome

        def in_order(jobs: Iterable[tuple]) -> Iterator[Arrays]:
            running: deque[tuple[int, Any]] = deque()
            for job in jobs:
                running.append((job[0], (checkpoint and checkpoint.load(job[0])) or submit(*job)))
                if len(running) > 3 * workers:
                    yield finished(*running.popleft())
            while running:
                yield finished(*running.popleft())

        yield in_order
