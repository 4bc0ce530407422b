import pytest

from kilnctl.config.reference import reference_config
from kilnctl.simulator.simulation import Simulator


@pytest.fixture
def plc():
    return Simulator(reference_config())


def scans(plc, seconds, **outputs):
    for _ in range(round(seconds * 10)):
        for name, value in (outputs | {"heartbeat": plc.registers["plc_counter"]}).items():
            plc.write(name, value)
        plc.advance(0.1)


def silence(plc, seconds):
    for _ in range(round(seconds * 10)):
        plc.advance(0.1)


def test_silence_drops_the_permit_and_the_grant_after_a_second(plc):
    scans(plc, 1)
    scans(plc, 1, charge_permit=1, control_request=1)
    silence(plc, 0.9)
    assert plc.registers["permit_active"] == plc.registers["control_granted"] == 1
    silence(plc, 0.2)
    assert plc.registers["charge_permit"] == plc.registers["control_granted"] == 0


def test_a_controller_that_wakes_with_its_permit_on_cannot_restart_charging(plc):
    scans(plc, 1)
    scans(plc, 1, charge_permit=1)
    silence(plc, 2)
    scans(plc, 5, charge_permit=1)
    assert plc.registers["permit_active"] == 0
    scans(plc, 0.6, charge_permit=0)
    scans(plc, 0.2, charge_permit=1)
    assert plc.registers["permit_active"] == 1


def test_a_stray_permit_that_lands_between_two_scans_starts_nothing(plc):
    scans(plc, 1, charge_permit=0)
    plc.write("charge_permit", 1)
    scans(plc, 0.1)
    silence(plc, 0.5)
    assert plc.registers["permit_active"] == 0


def test_outputs_belong_to_whoever_has_the_loops(plc):
    scans(plc, 1, urea_rate=7)
    assert plc.registers["urea_rate"] != 7
    scans(plc, 1, control_request=1, urea_rate=7)
    assert plc.plc.demands["urea_rate"] == 7


def test_feeding_without_the_permit_is_blocked_and_counted(plc):
    scans(plc, 1)
    scans(plc, 20, control_request=1, weigher_fill=1, gate_open_request=1, ram_forward_request=1)
    metrics = plc.truth.metrics()
    assert (metrics["waste_kg"], metrics["charges_without_permit"]) == (0, 1)


def test_the_minimal_site_charges_by_itself_only_on_the_permit():
    plc = Simulator(reference_config(minimal=True))
    scans(plc, 40)
    assert plc.truth.metrics()["waste_kg"] == 0
    scans(plc, 40, charge_permit=1)
    assert plc.truth.metrics()["waste_kg"] > 40


def test_left_alone_the_plc_keeps_the_plant_hot_and_under_suction(plc):
    plc.advance(2 * 3600)
    assert plc.truth.metrics()["seconds_below_850"] == 0
    assert plc.registers["kiln_draught"] == pytest.approx(50, abs=10)
    assert plc.registers["boiler_level"] == pytest.approx(50, abs=5)
    assert plc.registers["afterburner_o2"] > 6.5


def test_a_cold_plant_stays_at_rest():
    plc = Simulator(reference_config(), start="cold")
    plc.advance(600)
    assert plc.registers["exhaust_fan_running"] == plc.registers["bypass_open"] == 0
    assert plc.registers["afterburner_temp_a"] == pytest.approx(20, abs=2)


def test_the_horn_sounds_when_asked_and_when_the_heartbeat_stops(plc):
    silence(plc, 2)
    scans(plc, 1)
    assert not plc.truth.values["horn"]
    scans(plc, 0.1, horn=1)
    assert plc.truth.values["horn"]
    scans(plc, 0.1, horn=0)
    silence(plc, 1.2)
    assert plc.truth.values["horn"]
    scans(plc, 1)
    assert not plc.truth.values["horn"]


def test_an_existing_plant_charges_with_no_controller_at_all():
    plc = Simulator(reference_config(), needs_permit=False)
    plc.advance(3600)
    assert plc.truth.metrics()["waste_kg"] == pytest.approx(700, abs=60)


def test_on_a_rig_the_real_plc_decides_everything():
    rig = Simulator(reference_config(), plc_logic=False)
    for name in ("weigher_fill", "gate_open_request", "ram_forward_request"):
        rig.write(name, 1)
    rig.write("plc_counter", 77)
    rig.write("urea_rate", 7)
    rig.advance(20)
    assert (rig.registers["plc_counter"], rig.plc.demands["urea_rate"]) == (77, 7)
    assert "plc_counter" not in rig.sensed
    assert rig.truth.metrics()["waste_kg"] > 0
    assert rig.truth.metrics()["charges_without_permit"] == 1
