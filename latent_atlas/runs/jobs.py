"""Work in the background, shared by everyone who asks for the same thing."""

import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from inference.errors import InputError
from latent_atlas.analysis.base import Context

WORKERS = 6
KEPT_RESULTS = 32
# Work that is not urgent holds back, so that the picture is drawn first and a moving slider starts none of it.
HEAD_START_SECONDS = 1.5

Work = Callable[[Context], Any]


class Cancelled(BaseException):
    """Raised inside a job that no one is waiting for. It is no `Exception`, so nothing on the way swallows it."""


@dataclass(eq=False)
class Job:
    fraction: float = 0.0
    stage: str = "Waiting its turn"
    preview: Any = None
    result: Any = None
    error: InputError | None = None
    watchers: set[str] = field(default_factory=set)
    finished: threading.Event = field(default_factory=threading.Event)
    abandoned: bool = False

    def report(self, fraction: float, stage: str) -> None:
        if self.abandoned:
            raise Cancelled
        self.fraction, self.stage = fraction, stage


class Board:
    """Each watcher waits for one job at a time, and a job runs for as long as anyone waits for it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._jobs: OrderedDict[str, Job] = OrderedDict()
        self._urgent, self._patient = threading.Semaphore(WORKERS), threading.Semaphore(1)

    def watch(self, watcher: str, key: str, work: Work, urgent: bool = True) -> Job:
        """The job for `key`, started if need be. It replaces whatever this watcher asked for before."""
        with self._lock:
            self._leave(watcher, but=key)
            if key not in self._jobs:
                self._jobs[key] = Job()
                # Daemon threads, since a pool's would keep a stopped server alive until its fits ended.
                arguments = self._jobs[key], work, self._urgent if urgent else self._patient
                threading.Thread(target=self._run, args=arguments, daemon=True).start()
            self._jobs.move_to_end(key)
            self._jobs[key].watchers.add(watcher)
            return self._jobs[key]

    def leave(self, watcher: str) -> None:
        with self._lock:
            self._leave(watcher)

    def forget(self, key: str) -> None:
        """Let a job that failed be tried again."""
        with self._lock:
            if key in self._jobs and self._jobs[key].finished.is_set():
                del self._jobs[key]

    def _leave(self, watcher: str, but: str | None = None) -> None:
        for key, job in list(self._jobs.items()):
            if key != but and watcher in job.watchers:
                job.watchers.discard(watcher)
                if not job.watchers and not job.finished.is_set():
                    job.abandoned = True
                    del self._jobs[key]

    def _run(self, job: Job, work: Work, turn: threading.Semaphore) -> None:
        try:
            time.sleep(0.0 if turn is self._urgent else HEAD_START_SECONDS)
            with turn:
                job.report(0.0, "Starting")
                job.result = work(Context(progress=job.report, preview=lambda early: setattr(job, "preview", early)))
        except Cancelled:
            pass
        except InputError as error:
            error.__context__ = error.__cause__ = None  # Tracebacks would keep the failed work's data alive.
            job.error = error.with_traceback(None)
        except Exception as error:
            logging.getLogger(__name__).exception("A job failed")
            job.error = InputError(f"This could not be computed ({type(error).__name__}: {error}).")
        with self._lock:
            job.finished.set()
            job.preview = None
            for old in [key for key, other in self._jobs.items() if other.finished.is_set()][:-KEPT_RESULTS]:
                del self._jobs[old]
