"""Nobody can keep the control room from the console."""

import asyncio
import threading
from contextlib import ExitStack

import pytest
from fastapi import HTTPException

from kilnctl.console import stream
from kilnctl.console.accounts import Account
from kilnctl.console.places import ASKING, Lane
from tests.support.console import PASSWORD, Bench


def test_tokens_and_viewers_leave_streams_for_each_other_and_for_operators(tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "MOST_CLIENTS", 10)
    with Bench(tmp_path).serving() as bench, ExitStack() as streams:

        def admitted(client):
            return sum(streams.enter_context(client.stream("GET", "stream")).is_success for _ in range(5))

        assert [admitted(bench.client(role)) for role in ("viewer", "operator", "engineer")] == [3, 3, 1]
        olga = bench.client()
        olga.post("session", json={"name": "olga", "password": PASSWORD})
        assert admitted(olga) == 3


def test_an_operators_query_passes_all_that_onlookers_have_queued():
    lane, release = Lane("test", "busy", threads=2, longest_queue=18), threading.Event()

    async def ask(name, role, work):
        ASKING.set(Account(name, role, "user", ""))
        return await lane.run(work)

    async def crowd():
        slow = [asyncio.create_task(ask(name, "viewer", release.wait)) for name in "ab" for _ in range(6)]
        await asyncio.sleep(0)
        try:
            with pytest.raises(HTTPException, match="busy"):
                await asyncio.wait_for(asyncio.create_task(ask("a", "viewer", int)), 30)
            assert await asyncio.wait_for(asyncio.create_task(ask("olga", "operator", lambda: 7)), 30) == 7
        finally:
            release.set()
        assert all(await asyncio.gather(*slow))

    asyncio.run(crowd())
    lane.close()


def test_downloads_do_not_hold_up_the_journal(bench, monkeypatch):
    begun, release = threading.Semaphore(0), threading.Event()
    monkeypatch.setattr(
        "kilnctl.console.api.history.faults_under", lambda *_: begun.release() or not release.wait()
    )
    client, query = bench.client("viewer"), "trends.csv?signal=stack_co&from=2026-03-02&to=2026-03-03"
    downloads = [threading.Thread(target=client.get, args=(query,)) for _ in range(5)]
    for each in downloads:
        each.start()
    try:
        assert begun.acquire(timeout=60)
        assert client.get("events").status_code == 200
    finally:
        release.set()
        for each in downloads:
            each.join()
