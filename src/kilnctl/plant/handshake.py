"""What the PLC does with kilnctl's outputs. The function block and the simulated PLC both follow this."""

from collections.abc import Collection

WATCHDOG_SIGNALS = ("plc_counter", "heartbeat", "charge_permit")  # without all three, a site can only shadow
HOLDS = ("emergency_hold", "afterburner_hold")
HANDSHAKE = ("heartbeat", "charge_permit", "control_request", "horn", *HOLDS)

FIELD = "field_"  # before an output's name: what the PLC sends to the plant, after the permit and the holds

OFF_WITHOUT_PERMIT = ("weigher_fill", "gate_open_request", "ram_forward_request", "screw_speed")
OFF_IN_EMERGENCY = (
    "drum_run",
    "drum_speed_demand",
    "kiln_burner_run",
    "kiln_burner_rate",
    "primary_air_valve",
)
OFF_WITH_AFTERBURNER = ("afterburner_burner_run", "afterburner_burner_rate")
# After an emergency stop kilnctl asks for none of these until it has been reset.
PROOF_OF_RESET = ("drum_run", "kiln_burner_run", "afterburner_burner_run")


def shows_its_reset(on_the_plc: Collection[str], declared: Collection[str], full_control: bool) -> bool:
    """Whether the PLC can tell that kilnctl was reset after an emergency stop, other than by the permit.

    The permit is not enough: it waits for a hot afterburner, which would wait for the reset.
    """
    holds = "emergency_hold" in on_the_plc and "emergency_stop_ok" in declared
    drives = full_control and "control_request" in on_the_plc
    return holds or (drives and any(name in on_the_plc for name in PROOF_OF_RESET))
