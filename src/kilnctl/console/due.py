"""What is due, worked out in the report's process and kept for a while."""

import json
from typing import Any

from kilnctl.console.service import Service
from kilnctl.historian.quality import newest_entry
from kilnctl.historian.store import Store
from kilnctl.reports.worker import ListDue, in_own_process
from kilnctl.vocabulary.messages import revived

_FRESH_S, _ON_ITS_WAY_S = 300, 10  # so it is worked out anew just after each half-hour, too


class DueList:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._kept: tuple[object, list[dict[str, Any]]] = None, []

    def get(self) -> list[dict[str, Any]]:
        service, now = self._service, self._service.now()
        with Store.open(service.site) as store:
            stamp = newest_entry(store), (now - _ON_ITS_WAY_S) // _FRESH_S
        if stamp != self._kept[0]:
            found = in_own_process(service.site, service.config, ListDue(now))
            self._kept = stamp, revived(json.loads(found))
        return self._kept[1]
