"""The plant's figures by day and month, for its manager."""

import json
import time
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Response

from kilnctl.console.api.shapes import days
from kilnctl.console.asker import Worded
from kilnctl.console.context import Shared
from kilnctl.reports.production_figures import Production, Step
from kilnctl.reports.worker import SumUpProduction, in_own_process
from kilnctl.vocabulary.messages import revived

router = APIRouter(tags=["production"])

_LONGEST_DAYS = 366
_FRESH_S, _MOST_KEPT = 60, 24


@router.get("/production", response_model=Production)
async def production(
    context: Shared,
    start: Annotated[str, Query(alias="from", max_length=10, description="The first day, as 2026-03-01.")],
    end: Annotated[str, Query(alias="to", max_length=10, description="The last day.")],
    by: Step = "day",
) -> Response:
    """Tonnes, fuel, steam, efficiency, availability, lost time and alarms; up to a minute old."""
    asked, kept = (*days(start, end, _LONGEST_DAYS), by), context.production_kept

    def fresh() -> bytes | None:
        made, answer = kept.get(asked, (0.0, None))
        return answer if time.monotonic() - made < _FRESH_S else None

    def work_out() -> bytes:
        if (answer := fresh()) is None:  # it may have been made while this waited
            answer = in_own_process(context.service.site, context.config, task(context.service.now()))
            if len(kept) >= _MOST_KEPT:
                kept.clear()
            kept[asked] = time.monotonic(), answer
        return answer

    task = partial(SumUpProduction, *asked)
    answer = fresh()
    if answer is None:
        answer = await context.production.run(work_out)
    return Worded(revived(json.loads(answer)))
