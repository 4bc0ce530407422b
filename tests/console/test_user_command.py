import json

import pytest

from kilnctl.console.accounts import Accounts
from kilnctl.historian.store import Store
from kilnctl.vocabulary.errors import InputError
from tests.support.console import PASSWORD
from tests.support.processes import kilnctl


def test_users_and_tokens_are_kept_as_hashes_and_every_change_is_recorded(tmp_path):
    (tmp_path / "plant.yaml").touch()
    kilnctl("user", "add", tmp_path, "Łucja", "--role", "operator", input=f"{PASSWORD}\r\n")
    token = kilnctl("user", "token", tmp_path, "wall").stdout.strip()
    kilnctl("user", "role", tmp_path, "łucja", "engineer")
    assert json.loads(kilnctl("user", "list", tmp_path, "--json").stdout) == [
        {"name": "wall", "kind": "token", "role": "viewer", "expires": None},
        {"name": "łucja", "kind": "user", "role": "engineer", "expires": None},
    ]
    with Store.open(tmp_path) as store:
        assert Accounts(store).by_password("ŁUCJA", PASSWORD).secret_hash.startswith("$argon2id$")
        assert Accounts(store).by_token(token).name == "wall"
    assert 'Did you mean "wall"' in kilnctl("user", "remove", tmp_path, "wal", expect=2).stderr
    kilnctl("user", "remove", tmp_path, "wall")
    with Store.open(tmp_path) as store:
        assert Accounts(store).by_token(token) is None
        assert [event.subject for event in store.events(kinds=["user"])] == ["łucja", "wall", "łucja", "wall"]
    stored = b"".join(path.read_bytes() for path in (tmp_path / "data").rglob("*") if path.is_file())
    assert PASSWORD.encode() not in stored
    assert token.encode() not in stored


@pytest.mark.parametrize(
    ("name", "password", "reason"),
    [
        ("OLGA", PASSWORD, "already"),
        ("two words", PASSWORD, "no space"),
        ("=cmd", PASSWORD, "a name is"),
        ("", PASSWORD, "a name is"),
        ("emil", "short", "10 to 200"),
    ],
)
def test_a_bad_name_or_password_changes_nothing(tmp_path, name, password, reason):
    with Store.open(tmp_path) as store:
        accounts = Accounts(store)
        accounts.add_user("olga", "viewer", PASSWORD, "test")
        before = accounts.all(), store.head()
        with pytest.raises(InputError, match=reason):
            accounts.add_user(name, "engineer", password, "test")
        assert (accounts.all(), store.head()) == before
