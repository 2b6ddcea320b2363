import gc
import weakref

import pytest

from phess.core.heap import temporary_objects


class Cycle:
    def __init__(self):
        self.itself = self


def test_cycles_are_freed_at_the_end_however_many_objects_came_between():
    with temporary_objects():
        held = [Cycle() for _ in range(2 * gc.get_threshold()[0])]
        first = weakref.ref(held[0])
        del held
    assert first() is None


def test_garbage_is_collected_again_after_a_failure():
    with pytest.raises(ZeroDivisionError), temporary_objects():
        _ = 1 / 0
    assert gc.isenabled()
