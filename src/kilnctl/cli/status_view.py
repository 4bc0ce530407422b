"""The controller's status as a terminal shows it. Colour means abnormal, and always comes with a word."""

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from kilnctl.vocabulary.status import ControllerStatus, Status


def figure(value: float | None, unit: str = "") -> str:
    if value is None:
        return "unknown"
    decimals = 0 if abs(value) >= 1000 or not unit else 1 if abs(value) >= 20 else 2
    return f"{value:.{decimals}f} {unit}".rstrip()


def overview(status: ControllerStatus) -> RenderableType:
    """Are we charging? If not, why not, and what must happen first?"""
    lines: list[RenderableType] = []
    if status["charge_permit"]:
        lines.append(Text.assemble((" CHARGING PERMITTED ", "reverse"), f"  feeder: {status['charging']}"))
    else:
        first = f"  first cause: {status['first_out']}" if status["first_out"] else ""
        lines.append(Text.assemble((" CHARGING STOPPED ", "bold white on red"), first))
        lines += [
            Text(f"  {name}: {interlock['text']}", "red")
            for name, interlock in status["interlocks"].items()
            if interlock["tripped"]
        ]
        lines.append(Text(f"  Next: {status['next_step']}"))
    holder = "kilnctl" if status["in_control"] else "the PLC"
    lines += [Text(f"{status['time']}  state: {status['state']}, loops with {holder}"), Text()]

    rows = table("", "Now", "Limit", "")
    for condition in status["legal"].values():
        value, unit = condition["value"], condition["unit"]
        verdict = "UNKNOWN" if value is None else "TOO LOW" if value < condition["limit"] else ""
        limit = f"at least {condition['limit']:g} {unit}"
        rows.add_row(condition["label"], figure(value, unit), limit, verdict, style="red" if verdict else "")
    for pollutant, running in status["emissions"].items():
        for period, mean, most in (
            ("this half-hour", running["half_hour"], running["half_hour_limit"]),
            ("today", running["day"], running["day_limit"]),
        ):
            verdict = "ABOVE" if mean is not None and most is not None and mean > most else ""
            rows.add_row(
                f"{pollutant.upper()}, {period}",
                "no mean yet" if mean is None else figure(mean, "mg/Nm³"),
                "" if most is None else f"at most {most:g} mg/Nm³",
                verdict,
                style="yellow" if verdict else "",
            )
    return Group(*lines, rows)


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
    if status["unrecorded_s"] > 2:
        lines.append(f"NOT RECORDING for {status['unrecorded_s']:.0f} s")
    loops: list[RenderableType] = [loop_table(status), Text()] if status["loops"] else []
    return Group(Text(), *loops, Text("\n".join(lines)))


def signal_table(status: ControllerStatus) -> Table:
    rows = table("Signal", "Value", "Quality")
    for name, signal in status["signals"].items():
        quality = f"{signal['quality']}: {signal['reason']}" if signal["reason"] else signal["quality"]
        style = "" if signal["quality"] == "good" else "yellow"
        rows.add_row(name, figure(signal["value"], signal["unit"]), quality, style=style)
    return rows


def table(*headings: str) -> Table:
    return Table(*headings, box=None, pad_edge=False, padding=(0, 2, 0, 0))
