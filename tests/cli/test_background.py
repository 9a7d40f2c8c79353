import os

import pytest

from gpufvrp import InputError
from gpufvrp.cli.background import meanwhile


@pytest.mark.parametrize("worth_it", [False, True])
def test_the_work_is_done_once_by_the_end_of_the_block(tmp_path, worth_it):
    with meanwhile(lambda: (tmp_path / str(os.getpid())).touch(), worth_it):
        pass
    [done] = tmp_path.iterdir()
    assert (done.name != str(os.getpid())) == worth_it


def test_a_failure_in_the_other_process_gets_the_usual_message():
    def work():
        raise InputError("the disk is full")

    with pytest.raises(InputError, match="disk is full"), meanwhile(work, True):
        pass
