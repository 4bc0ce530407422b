"""Passwords and tokens: plant.yaml names where they are, and never holds them."""

import os
from pathlib import Path

from kilnctl.vocabulary.errors import InputError

LARGEST_BYTES = 65_536


def read_secret(site: Path, env: str | None, file: str | None) -> str | None:
    """The secret in a variable or in a file (relative to the site); None if neither is named."""
    if env:
        if not (secret := os.environ.get(env)):
            raise InputError(f"The environment variable {env} is not set. It should hold the secret.")
        return secret
    if file:
        try:
            with (site / file).open(encoding="utf-8-sig") as source:
                secret = source.read(LARGEST_BYTES + 1).strip()
        except OSError as error:
            raise InputError(f"{site / file}: {error.strerror}. It should hold the secret.") from None
        except UnicodeError:
            secret = ""
        if not 0 < len(secret) <= LARGEST_BYTES:
            raise InputError(f"{site / file}: should hold the secret as UTF-8 text, and nothing else.")
        return secret
    return None
