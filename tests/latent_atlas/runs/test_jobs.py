import gc
import threading
import weakref

from inference import InputError
from latent_atlas.runs import jobs
from latent_atlas.runs.jobs import Board
from latent_atlas.runs.workspace import Workspace
from tests.latent_atlas.samples import request, run


class Gate:
    """Work that reports progress until it is let through."""

    def __init__(self):
        self.open, self.started, self.calls = threading.Event(), threading.Event(), 0

    def __call__(self, context):
        self.calls += 1
        self.started.set()
        while not self.open.wait(0.005):
            context.progress(0.5, "Working")
        return "done"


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


def test_failures_become_messages_and_finished_jobs_are_bounded():
    def refuse(_):
        raise InputError("No such column.")

    board = Board()
    refused, broken = board.watch("a", "refused", refuse), board.watch("b", "broken", lambda _: 1 / 0)
    assert refused.finished.wait(10)
    assert broken.finished.wait(10)
    assert (str(refused.error), "ZeroDivisionError" in str(broken.error)) == ("No such column.", True)
    for number in range(200):
        assert board.watch("a", str(number), lambda _: 1).finished.wait(10)
    assert len(board._jobs) <= jobs.KEPT_RESULTS + 2


def test_two_hundred_refits_leave_a_bounded_number_of_results_alive():
    board, space, alive = Board(), Workspace("ann"), weakref.WeakSet()
    start = request("logistic", method="jj", draws=200)
    for seed in range(200):
        asked = start.changed(seed=seed)
        job = board.watch("ann", asked.key, lambda _, asked=asked: run(asked))
        assert job.finished.wait(30)
        space.show(job.result)
        alive.add(job.result)
    gc.collect()
    assert len(alive) <= jobs.KEPT_RESULTS + 1
    assert len(space.history()) == 100
