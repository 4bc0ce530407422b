"""A Modbus TCP proxy that falsifies input registers, and notes what the controller writes after each read."""

import socket
import struct
import threading
from contextlib import contextmanager, suppress


def _frame(connection):
    header = connection.recv(6, socket.MSG_WAITALL)
    if len(header) < 6:
        raise ConnectionError
    return bytearray(header + connection.recv(int.from_bytes(header[4:]), socket.MSG_WAITALL))


class Proxy:
    def __init__(self, port, target, places):
        self.places = places
        self.false = {}  # by signal: the bytes to give instead
        self.frames = []  # ("read", whether it was falsified) and ("permit", the value written), in order
        self._target = target
        self._server = socket.create_server(("127.0.0.1", port))
        threading.Thread(target=self._accept, daemon=True).start()

    def falsify(self, **values):
        self.false = {
            name: struct.pack(">H" if name == "plc_counter" else ">f", value)
            for name, value in values.items()
        }

    def permits_since_falsified(self):
        frames = list(self.frames)
        since = frames[frames.index(("read", True)) :] if ("read", True) in frames else []
        return [value for kind, value in since if kind == "permit"]

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._relay, args=(self._server.accept()[0],), daemon=True).start()

    def _relay(self, client):
        with suppress(OSError), client, socket.create_connection(("127.0.0.1", self._target)) as plc:
            while True:
                plc.sendall(request := _frame(client))
                reply = _frame(plc)
                function, address, count = struct.unpack_from(">BHH", request, 7)
                if function == reply[7] == 4:
                    inside = {n: d for n, d in self.false.items() if 0 <= self.places[n] - address < count}
                    for name, data in inside.items():
                        at = 9 + 2 * (self.places[name] - address)
                        reply[at : at + len(data)] = data
                    self.frames.append(("read", bool(inside)))
                elif function == 15 and address == self.places["charge_permit"]:
                    self.frames.append(("permit", request[13] & 1))
                client.sendall(reply)


@contextmanager
def proxied(port, target, places):
    proxy = Proxy(port, target, places)
    try:
        yield proxy
    finally:
        proxy._server.shutdown(socket.SHUT_RDWR)
        proxy._server.close()
