import json

from kilnctl.runtime.control.status_text import StatusText
from kilnctl.vocabulary.messages import say, with_messages
from kilnctl.vocabulary.readings import Quality, Reading
from tests.support.bench import Bench


def test_it_is_the_status_with_its_messages_whatever_changes():
    bench = Bench()
    controller, text = bench.controller, StatusText(bench.config.definitions)
    for change in (
        lambda: bench.scan(flue_flow=2800.123456, kiln_draught=1e-7),
        lambda: bench.scan(afterburner_o2=1, kiln_temp=Reading.bad(say("no valid value"))),
        lambda: bench.ask("set feed_rate 300"),
        lambda: bench.ask(f"set {list(bench['settings'])[-1]} 1", "engineer"),
        lambda: bench.scan(stack_co=Reading(2000.0, Quality.OVER_RANGE, reason='"high"')),
    ):
        change()
        quick = text.of(controller.status(signals=False), controller.readings)
        assert json.loads(quick) == json.loads(json.dumps(with_messages(controller.status())))
