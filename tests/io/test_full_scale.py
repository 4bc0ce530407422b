import pytest

from kilnctl.config.reference import reference_config
from kilnctl.io.scaling import Scaling
from kilnctl.vocabulary.readings import Quality


@pytest.mark.parametrize(
    ("name", "value", "quality"),
    [
        ("stack_co", 999.9, Quality.GOOD),
        ("stack_co", 999.99994, Quality.OVER_RANGE),  # full scale, rounded on its way
        ("stack_co", 1000.0, Quality.OVER_RANGE),
        ("stack_co", 1000.01, Quality.OVER_RANGE),
        ("boiler_level", 100.0, Quality.GOOD),
    ],
)
def test_an_analyser_that_stops_at_full_scale_is_over_its_range(name, value, quality):
    signal = reference_config().signals[name]
    scaling = Scaling(signal)
    for reading in (signal.judge(value), scaling.reading(value / scaling.value(1), 0.0)):
        assert (reading.quality, reading.measured) == (quality, pytest.approx(value, abs=0.02))
