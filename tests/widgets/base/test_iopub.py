"""A real kernel whose reader falls behind, as a server does on a busy machine."""

from contextlib import suppress
from queue import Empty

from jupyter_client.manager import run_kernel

UPDATES = 8000  # of 4 kB each, which is more than the system's own buffers hold
BURST = f"""
import ipywidgets, sdewidgets as sw
sw.Equations(sw.models.logistic())
label = ipywidgets.Label()
for number in range({UPDATES}):
    label.value = f"{{number:4000}}"
"""


def test_a_burst_of_widget_messages_arrives_whole():
    received = []
    with run_kernel() as client:
        assert client.execute(BURST, reply=True, timeout=120)["content"]["status"] == "ok"
        with suppress(Empty):
            while len(received) < UPDATES:
                state = client.get_iopub_msg(timeout=20)["content"].get("data", {}).get("state", {})
                if len(str(state.get("value"))) == 4000:
                    received.append(int(state["value"]))
    assert len(received) == UPDATES
    assert received == sorted(received)
