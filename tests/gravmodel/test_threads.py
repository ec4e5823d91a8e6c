import threading

import pytest

from gravmodel import InputError
from gravmodel.support.threads import computed_once, read_in_threads, thread_map

MAPS = pytest.mark.parametrize("apply", [thread_map, read_in_threads])


def this_thread(_item=None):
    return threading.get_ident()


@MAPS
def test_one_thread_on_request(apply, monkeypatch):
    monkeypatch.setenv("GRACEFIELD_THREADS", "1")
    assert apply(this_thread, range(3)) == [this_thread()] * 3
    monkeypatch.setenv("GRACEFIELD_THREADS", "many")
    with pytest.raises(InputError, match="GRACEFIELD_THREADS"):
        apply(this_thread, range(3))


@MAPS
def test_pools_never_nest(apply, monkeypatch):
    monkeypatch.setenv("GRACEFIELD_THREADS", "2")
    found = thread_map(lambda _: {this_thread(), *apply(this_thread, range(4))}, range(2))
    assert all(len(threads) == 1 and this_thread() not in threads for threads in found)


@MAPS
def test_the_first_failure_in_order_is_raised(apply, monkeypatch):
    monkeypatch.setenv("GRACEFIELD_THREADS", "2")
    assert apply(int, "123") == [1, 2, 3]
    with pytest.raises(ValueError, match="'a'"):
        apply(int, "1ab")


def test_two_instances_compute_a_property_at_the_same_time_and_once_each(monkeypatch):
    monkeypatch.setenv("GRACEFIELD_THREADS", "2")
    both = threading.Barrier(2, timeout=30)

    class Meeting:
        @computed_once
        def place(self):
            return both.wait()

    meetings = [Meeting(), Meeting()]
    places = thread_map(lambda meeting: meeting.place, meetings)
    assert sorted(places) == [0, 1]
    assert [meeting.place for meeting in meetings] == places
