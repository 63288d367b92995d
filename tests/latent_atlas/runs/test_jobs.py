import gc
import threading
import weakref

import numpy as np

from inference import InputError
from latent_atlas.runs import jobs
from latent_atlas.runs.jobs import Board


class Gate:
    """Work that reports progress until it is let through."""

    def __init__(self):
        self.open, self.started, self.calls = threading.Event(), threading.Event(), 0
        self.reported = threading.Event()

    def __call__(self, context):
        self.calls += 1
        self.started.set()
        while not self.open.wait(0.005):
            context.progress(0.5, "Working")
            self.reported.set()
        return "done"

    def await_reports(self):
        """Two, so that one began after this call did."""
        for _ in range(2):
            self.reported.clear()
            assert self.reported.wait(10)


def test_identical_requests_share_one_job_and_one_cancel_does_not_end_it():
    board, work = Board(), Gate()
    job = board.watch("ann", "key", work)
    assert board.watch("bob", "key", work) is job
    board.leave("ann")
    assert not job.finished.wait(0.1)
    work.open.set()
    assert job.finished.wait(10)
    assert (job.result, work.calls) == ("done", 1)


def test_a_newer_request_cancels_the_older_which_can_be_asked_for_again():
    board, work = Board(), Gate()
    old = board.watch("ann", "old", work)
    assert work.started.wait(10)
    board.watch("ann", "new", lambda _: 1)
    assert old.finished.wait(10)
    assert (old.result, old.error) == (None, None)
    work.open.set()
    again = board.watch("ann", "old", work)
    assert again.finished.wait(10)
    assert again.result == "done"


def test_failures_become_messages_and_can_be_tried_again():
    def refuse(_):
        raise InputError("No such column.")

    board = Board()
    refused, broken = board.watch("a", "refused", refuse), board.watch("b", "broken", lambda _: 1 / 0)
    assert refused.finished.wait(10)
    assert broken.finished.wait(10)
    assert (str(refused.error), "ZeroDivisionError" in str(broken.error)) == ("No such column.", True)
    again = board.watch("a", "refused", lambda _: 1)
    assert again.finished.wait(10)
    assert again.result == 1


def test_a_closed_tabs_work_ends_after_half_a_minute_unless_a_reload_rejoins_it():
    now = [0.0]
    board, left, rejoined = Board(lambda: now[0]), Gate(), Gate()
    lost, kept = board.watch("tab1:fit", "left", left), board.watch("tab1:checks", "rejoined", rejoined)
    board.step_away("tab1")
    now[0] = 29.0
    assert board.watch("tab2:checks", "rejoined", rejoined) is kept
    left.await_reports()
    assert not lost.finished.is_set()
    now[0] = 31.0
    assert lost.finished.wait(10)
    assert lost.abandoned
    rejoined.open.set()
    assert kept.finished.wait(10)
    assert (kept.result, rejoined.calls) == ("done", 1)


def test_a_hidden_tab_that_asks_once_a_minute_keeps_its_work_and_a_silent_one_loses_it():
    now = [0.0]
    board, work = Board(lambda: now[0]), Gate()
    job = board.watch("tab:fit", "key", work)
    for _ in range(3):
        now[0] += 61
        work.await_reports()
        board.still_waiting("tab:fit", job)
    now[0] += jobs.SILENCE_SECONDS + 1
    assert job.finished.wait(10)
    assert job.abandoned


def test_results_are_kept_by_their_size(monkeypatch):
    monkeypatch.setattr(jobs, "KEPT_BYTES", 10_000_000)
    board, alive = Board(), []
    for number in range(40):
        job = board.watch("ann", str(number), lambda _: np.ones(1_000_000, np.uint8))
        assert job.finished.wait(10)
        alive.append(weakref.ref(job.result))
    gc.collect()
    assert 8 <= sum(reference() is not None for reference in alive) <= 10
