"""One worker process, and the parent's handle on it."""

import ctypes
import gc
import multiprocessing
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from multiprocessing.connection import Connection
from types import ModuleType
from typing import Any, NamedTuple, TypeAlias

from ecgfw import EcgfwError

Answer: TypeAlias = tuple[Any, Exception | None]
"""A result, or the error that was raised instead."""

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # See `man mallopt`.
_OBJECTS_BEFORE_COLLECTING = 50_000  # More than a group of ECGs needs, which saves 2% of its time.
_LONGEST_START_S = 300.0
_WARM_UP_S = 20.0  # Added to the time for a first item, which also loads plugins and models.
_STARTING = threading.Lock()
_parent: Connection | None = None


class _News(NamedTuple):
    payload: Any
    grace_s: float | None


def tell(payload: Any = None, *, grace_s: float | None = None) -> None:
    """Pass news from a worker to its parent. `grace_s` starts the item's time anew, with more."""
    if _parent:
        _parent.send(_News(payload, grace_s))


class Worker:
    """A process that answers each item sent to it with an `Answer`, in order."""

    def __init__(self, pickled_function: bytes) -> None:
        fork = _can_fork()
        context: Any = multiprocessing.get_context("fork" if fork else "spawn")
        with _as_plain_parent(fork):
            self.pipe, theirs = context.Pipe()
            self._process = context.Process(
                target=_serve, args=(theirs, self.pipe, pickled_function), daemon=True
            )
            with theirs:
                self._process.start()
        self.ready = False
        """Whether it has given its first answer, which only says that it has started."""
        self.held: deque[tuple[int, Any]] = deque()
        """The items that it has yet to answer, with their numbers."""
        self._busy_s = 0.0

    def send(self, number: int, item: object) -> None:
        """Queue an item."""
        self.held.append((number, item))
        with suppress(OSError):  # A dead worker shows when its answer is read.
            self.pipe.send(item)

    def receive(self, news: Callable[[Any], None]) -> list[tuple[int, Any, Answer]]:
        """Read a message. If it is an answer, return it with its item and that item's number."""
        try:
            answer = self.pipe.recv()
        except OSError:  # It died in the middle of a message.
            raise EOFError from None
        if isinstance(answer, _News):
            if answer.grace_s is None:
                news(answer.payload)
            else:
                self._busy_s = -answer.grace_s
            return []
        self._busy_s = 0.0
        if self.ready:
            return [(*self.held.popleft(), answer)]
        if error := answer[1]:
            raise EcgfwError(f"A worker could not load its function ({error}).") from error
        self.ready, self._busy_s = True, -_WARM_UP_S
        return []

    def overdue(self, waited_s: float, timeout_s: float) -> bool:
        """Count some more waiting for the next answer, and tell whether that is now too much."""
        self._busy_s += waited_s
        return self._busy_s > (timeout_s if self.ready else _LONGEST_START_S)

    def stop(self) -> str:
        """End the process, and say how it ended."""
        self._process.kill()
        self._process.join(5)
        self.pipe.close()
        code = self._process.exitcode or 0
        return signal.strsignal(-code) or f"signal {-code}" if code < 0 else f"exit status {code}"


def _can_fork() -> bool:
    """Forking saves the start-up of an interpreter, but is safe only on Linux with one thread."""
    with suppress(OSError), os.scandir("/proc/self/task") as threads:
        return sys.platform == "linux" and len(list(threads)) == 1
    return False


@contextmanager
def _as_plain_parent(fork: bool) -> Iterator[None]:
    """Keep a spawned child from running the user's script again, and let a daemon have children."""
    process = multiprocessing.current_process()
    with nullcontext() if fork else _STARTING:  # A forked child would find the lock held for ever.
        main, daemon = sys.modules["__main__"], process.daemon
        sys.modules["__main__"], process.daemon = main if fork else ModuleType("__main__"), False
        try:
            yield
        finally:
            sys.modules["__main__"], process.daemon = main, daemon


def _serve(pipe: Connection, parents_end: Connection, pickled_function: bytes) -> None:
    global _parent
    _parent = pipe
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    parents_end.close()
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, inbox), daemon=True).start()
    _use_one_thread()
    _keep_freed_memory()
    gc.set_threshold(_OBJECTS_BEFORE_COLLECTING)
    with suppress(OSError):  # The parent is gone.
        try:
            function = pickle.loads(pickled_function)
        except Exception as error:
            return pipe.send((None, _portable(error)))
        pipe.send((None, None))
        while True:
            item = inbox.get()
            try:
                answer = pickle.dumps((function(pickle.loads(item)), None))
            except Exception as error:
                answer = pickle.dumps((None, _portable(error)))
            with suppress(AttributeError, OSError, ValueError):  # There may be no such stream.
                sys.stdout.flush()  # Workers end by a signal, which would lose a plugin's prints.
            pipe.send_bytes(answer)
            gc.collect(1)  # Between items few new objects are alive, so this is quick.


def _listen(pipe: Connection, inbox: "queue.SimpleQueue[bytes]") -> None:
    """Take items even while busy, so that the parent never blocks, and end with the parent."""
    with suppress(EOFError, OSError):
        while True:
            inbox.put(pipe.recv_bytes())
    os._exit(0)


def _use_one_thread() -> None:
    if any(os.environ.get(variable) != "1" for variable in _THREAD_VARIABLES):
        from threadpoolctl import threadpool_limits

        os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))  # For libraries yet to load.
        threadpool_limits(1)


def _keep_freed_memory() -> None:
    """Have glibc reuse freed blocks of up to 32 MB, and keep up to 128 MB of them.

    That spares each ECG some hundred page faults, and each chunk of a long recording thousands.
    """
    with suppress(AttributeError, OSError, TypeError):  # It is another C library.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 128 * 2**20)


def _portable(error: Exception) -> Exception:
    """Return the error in a form that survives pickling, with the worker's traceback as a note."""
    try:
        copy: Exception = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = EcgfwError(f"{type(error).__name__}: {error}")
    copy.add_note("".join(traceback.format_exception(error)))
    return copy
