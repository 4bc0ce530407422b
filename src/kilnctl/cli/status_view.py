"""The controller's status as a terminal shows it. Colour means abnormal, and always comes with a word."""

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from kilnctl.vocabulary.pollutants import STANDARD_UNIT, per_mg, pollutant_label
from kilnctl.vocabulary.status import ControllerStatus, NextChargeStatus, Status


def figure(value: float | None, unit: str = "") -> str:
    if value is None:
        return "unknown"
    if abs(value) >= 1e15 or (not unit and abs(value) < 1000):  # a contact, or a ratio
        return f"{value:z.4g} {unit}".rstrip()
    decimals = 0 if abs(value) >= 1000 else 1 if abs(value) >= 20 else 2
    return f"{value:.{decimals}f} {unit}".rstrip()


def overview(status: ControllerStatus) -> RenderableType:
    """Are we charging? If not, why not, and what must happen first?"""
    lines: list[RenderableType] = []
    if status["shadow"]:
        lines.append(
            Text("SHADOW MODE: nothing is written to the PLC. This is what kilnctl would do.", "bold")
        )
    if status["charge_permit"]:
        lines.append(Text.assemble((" CHARGING PERMITTED ", "reverse"), f"  feeder: {status['charging']}"))
    else:
        lines += _stop(status)
        lines.append(Text(f"  Next: {status['next_step']}"))
    if limited := status["charge_permit"] and status["feed_limited_by"]:
        lines.append(
            Text(f"  Feed eased to {status['feed_allowed']:.0f} of {status['feed_rate']:.0f} kg/h: {limited}")
        )
    if charge := status.get("next_charge"):  # an older controller has none
        lines += _next_charge(charge)
    holder = "kilnctl" if status["in_control"] else "the PLC"
    lines += [Text(f"{status['time']}  state: {status['state']}, loops with {holder}"), Text()]

    rows = table("", "Now", "Limit", "")
    for condition in status["legal"].values():
        value, unit = condition["value"], condition["unit"]
        verdict = "UNKNOWN" if value is None else "TOO LOW" if value < condition["limit"] else ""
        limit = f"at least {condition['limit']:g} {unit}"
        rows.add_row(condition["label"], figure(value, unit), limit, verdict, style="red" if verdict else "")
    unmeasured = [
        Text(f"{each['label']}: NOT MEASURED. {each['reason']}")
        for each in status.get("not_measured", {}).values()  # an older controller sends none
    ]
    return Group(*lines, rows, *unmeasured)


def _stop(status: ControllerStatus) -> list[Text]:
    # During an upgrade, an older controller's status lacks the newer keys.
    tripped, cause = status.get("permit_state", "tripped") == "tripped", status.get("first_cause")
    first = f"  first cause: {status['first_out']}" if status["first_out"] and (tripped or cause) else ""
    verdict = (" CHARGING STOPPED ", "bold white on red") if tripped else (" NOT CHARGING ", "reverse")
    return [
        Text.assemble(verdict, first),
        *(
            Text(f"  {name}: {_then_and_now(lock['text'], lock.get('now', ''))}", "red" if tripped else "")
            for name, lock in status["interlocks"].items()
            if lock["tripped"]
        ),
    ]


def _then_and_now(text: str, now: str) -> str:
    return now if now.startswith(text) else f"{text}. {now}" if now else text


def _next_charge(charge: NextChargeStatus) -> list[Text]:
    lines = [Text(f"  {charge['warning']}", "yellow")] if charge["warning"] else []
    if not charge["why"]:
        return lines
    in_s = charge["in_s"]
    when = "shortly" if not in_s else f"in {in_s:.0f} s" if in_s < 120 else f"in about {in_s / 60:.0f} min"
    return [Text(f"  Next charge {when}. {charge['why']}"), *lines]


def emission_table(status: ControllerStatus) -> Table:
    rows = table("mg/Nm³", "This half-hour", "Limit", "Today", "Limit")
    for pollutant, running in status["emissions"].items():
        cells: list[RenderableType] = []
        unit = status.get("emission_units", {}).get(pollutant, STANDARD_UNIT)
        factor = per_mg(pollutant, unit)
        for mean, most in (
            (running["half_hour"], running["half_hour_limit"]),
            (running["day"], running["day_limit"]),
        ):
            above = mean is not None and most is not None and mean > most
            shown = "no mean yet" if mean is None else f"{mean * factor:.2f}{' ABOVE' if above else ''}"
            cells += [Text(shown, "yellow" if above else ""), "" if most is None else f"{most * factor:g}"]
        rows.add_row(pollutant_label(pollutant) + ("" if unit == STANDARD_UNIT else f", {unit}"), *cells)
    return rows


def alarm_table(status: ControllerStatus) -> RenderableType:
    if not status["alarms"]:
        return Text("No alarms.")
    rows = table("Alarm", "Priority", "State", "Cause, and what to do")
    for alarm in status["alarms"]:
        state = "shelved" if alarm["shelved_s"] else "active" if alarm["active"] else "returned"
        state += "" if alarm["acknowledged"] else ", NEW"
        style = "" if state in ("shelved", "returned") else "red" if alarm["priority"] == "high" else "yellow"
        text = f"{_then_and_now(alarm['text'], alarm.get('now', ''))}\n{alarm['action']}"
        if who := alarm.get("shelved_by"):
            text = f"By {who}: {alarm['shelved_reason'] or 'no reason given'}"
        rows.add_row(alarm["name"], alarm["priority"], state, text, style=style)
    return rows


def loop_table(status: ControllerStatus) -> Table:
    rows = table("Loop", "Measured", "Setpoint", "Output", "Mode")
    for loop in status["loops"].values():
        rows.add_row(
            loop["label"],
            figure(loop["measurement"], loop["unit"]),
            figure(loop["setpoint"], loop["unit"]),
            "unknown" if loop["output"] is None else f"{loop['output']:.0f} %",
            f"overridden by {loop['override']}" if loop["override"] else loop["mode"],
        )
    return rows


def details(status: Status) -> RenderableType:
    scan = status["scan"]
    lines = [
        f"{status['site']}{' (SIMULATED plant)' if status['simulated'] else ''}, process {status['pid']}"
    ]
    lines += [
        f"Link to {name} at {link['address']}: {'up' if link['up'] else 'DOWN: ' + link['text']}"
        for name, link in status["links"].items()
    ]
    lines.append(
        f"Scan {scan['period_ms']:g} ms: {scan['missed']} missed, {scan['late_p99_ms']} ms late at p99"
    )
    for name, proof in status["proofs"].items():
        drop = "no drop seen" if proof["drop_ms"] is None else f"{proof['drop_ms']:.0f} ms"
        lines.append(
            f"Proof test of {name} at {proof['time']}: {'passed' if proof['passed'] else 'FAILED'}, {drop}"
        )
    if status["unrecorded_s"] > 2:
        lines.append(f"NOT RECORDING for {status['unrecorded_s']:.0f} s")
    loops = [loop_table(status)] if status["loops"] else []
    emissions = [emission_table(status)] if status["emissions"] else []
    parts = [alarm_table(status), *emissions, *loops, Text("\n".join(lines))]
    return Group(*(each for part in parts for each in (Text(), part)))


def signal_table(status: ControllerStatus) -> Table:
    rows = table("Signal", "Value", "Quality")
    for name, signal in status["signals"].items():
        quality = f"{signal['quality']}: {signal['reason']}" if signal["reason"] else signal["quality"]
        style = "" if signal["quality"] == "good" else "yellow"
        rows.add_row(name, figure(signal["value"], signal["unit"]), quality, style=style)
    return rows


def table(*headings: str) -> Table:
    return Table(*headings, box=None, pad_edge=False, padding=(0, 2, 0, 0))
