"""Pollutants' names as people write them."""

_LABELS = {"dust": "Dust", "hcl": "HCl", "nox": "NOx", "hg": "Hg"}


def pollutant_label(name: str) -> str:
    return _LABELS.get(name, name.upper())
