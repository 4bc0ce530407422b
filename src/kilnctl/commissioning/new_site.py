"""A new site: an example plant's plant.yaml, and what its protocol needs beside it."""

from pathlib import Path

from kilnctl.config.model import known_zone
from kilnctl.config.reference import reference_text
from kilnctl.config.site import parse_config
from kilnctl.io.driver import driver
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.folders import PLANT_FILE
from kilnctl.vocabulary.languages import known_language


def write_site(
    site: Path,
    *,
    protocol: str,
    host: str,
    port: int | None,
    timezone: str,
    minimal: bool,
    feeder: str | None,
    test_rig: bool = False,
    language: str = "en",
    plant: str = "reference",
) -> Path:
    """Gives the path of plant.yaml. One that exists is never replaced."""
    text = reference_text(
        plant=plant,
        name=site.resolve().name[:100],
        host=host,
        port=port,
        protocol=protocol,
        timezone=known_zone(timezone),
        language=known_language(language),
        minimal=minimal,
        feeder=feeder,
        test_rig=test_rig,
    )
    parse_config(text)
    path = site / PLANT_FILE
    site.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path}: exists already, and is left as it is. Choose another folder.") from None
    driver(protocol).prepare(site)
    return path
