"""The bar leaves the process as it was. Each test has a new one, as that state is global."""

import pytest
from support import output_of

IMPORTS = """
import io, itertools, multiprocessing, sys, threading, tqdm
import bbcm
from bbcm._progress import progress_bar

def ends(job):
    thread = threading.Thread(target=job, daemon=True)
    thread.start()
    thread.join(20)
    return not thread.is_alive()
"""
# Python raises KeyboardInterrupt as a function starts. This does so at each of tqdm's in turn.
INTERRUPTS = """
def draw():
    with progress_bar(True, 2, "values", mininterval=0) as bar:
        bar.advance(1)

def interrupt(frame, event, _):
    global calls_left
    if event == "call" and frame.f_globals.get("__name__", "").startswith("tqdm."):
        calls_left -= 1
        if not calls_left:
            raise KeyboardInterrupt

draw()
for count in itertools.count(1):
    calls_left = count
    try:
        sys.setprofile(interrupt)
        draw()
        sys.setprofile(None)
    except KeyboardInterrupt:
        pass
    assert ends(draw) and ends(lambda: tqdm.tqdm(total=1).close()), count
    if calls_left:
        break
print(count > 20)
"""


@pytest.fixture(params=["terminal", "notebook"])
def start(request):
    if request.param == "terminal":
        return IMPORTS
    pytest.importorskip("ipywidgets")
    return IMPORTS + "import tqdm.auto, tqdm.notebook; tqdm.auto.tqdm = tqdm.notebook.tqdm\n"


def test_no_later_bar_hangs_after_ctrl_c(start):
    assert output_of(start + INTERRUPTS).endswith("True")


def test_the_start_method_can_still_be_chosen(start):
    program = (
        "bbcm.certified.cdf([1, 2], progress=True)\n"
        "multiprocessing.set_start_method('spawn')\n"
        "print(hasattr(tqdm.tqdm, '_lock'))"
    )
    assert output_of(start + program).endswith("False")


def test_it_takes_turns_with_a_users_bar_and_goes_under_it():
    program = """
class Screen(io.StringIO):
    def write(self, text):
        if "values" in text:
            lock = tqdm.tqdm.get_lock().th_lock
            ends(lambda: is_free.append(lock.acquire(blocking=False) and not lock.release()))
        return super().write(text)

is_free, sys.stderr = [], Screen()
with tqdm.tqdm(total=1), progress_bar(True, 2, "values") as bar:
    print(bar._shown.pos, is_free)
"""
    assert output_of(IMPORTS + program) == "1 [False]"
