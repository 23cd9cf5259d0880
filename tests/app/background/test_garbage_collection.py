import gc
import sys
import threading

from PySide6.QtCore import QObject

from reelmend.app.background import garbage_collection


def test_collecting_never_disturbs_what_workers_are_building(qapp, monkeypatch):
    """A tuple that grows from a generator cannot be resized while anything else refers to it."""
    failures, done = [], threading.Event()

    def build():
        while not done.is_set():
            try:
                tuple([number] for number in range(3000))
            except SystemError as error:
                failures.append(error)

    monkeypatch.setattr(garbage_collection, "LONGEST_WAIT_TICKS", 1)
    monkeypatch.setattr(garbage_collection, "MOST_SEARCHED", 10**6)
    parent, interval, was_enabled = QObject(), sys.getswitchinterval(), gc.isenabled()
    collector, worker = garbage_collection.Collector(parent), threading.Thread(target=build)
    sys.setswitchinterval(1e-5)
    worker.start()
    try:
        for _ in range(3000):
            collector._collect()
    finally:
        done.set()
        worker.join()
        collector._timer.stop()
        sys.setswitchinterval(interval)
        gc.unfreeze()
        if was_enabled:
            gc.enable()
    assert not failures
