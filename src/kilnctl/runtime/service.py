"""The service process: it stores what the control process sends, and says when that is on disk.

The two talk in pickles over the pipes that the control process made when it started this one.
"""

import pickle
import signal
import sys
from contextlib import suppress
from pathlib import Path

from kilnctl.historian.store import Store
from kilnctl.runtime.batches import LENGTH, Batch, Reply, pack
from kilnctl.vocabulary.errors import InputError


def serve(site: Path) -> None:
    source = sys.stdin.buffer
    try:
        with Store.open(site) as store:
            _send(Reply(saved_state=store.saved_state()))
            while len(header := source.read(LENGTH.size)) == LENGTH.size:
                (size,) = LENGTH.unpack(header)
                if len(body := source.read(size)) < size:
                    return
                batch: Batch = pickle.loads(body)
                store.append(
                    batch.run, batch.sequence, batch.records, batch.events, batch.state, batch.simulated
                )
                _send(Reply())
    except (InputError, OSError) as error:
        _send(Reply(failure=str(error)))


def _send(reply: Reply) -> None:
    with suppress(BrokenPipeError), open(sys.stdout.fileno(), "wb", closefd=False) as pipe:
        pipe.write(pack(reply))


if __name__ == "__main__":
    # A service manager signals both processes at once. This one must outlast the last record.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    serve(Path(sys.argv[1]))
