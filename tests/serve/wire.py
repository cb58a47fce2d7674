"""A bare Bolt client, for what drivers never send, and a server in the test's own process."""

import asyncio
import socket
import threading
from contextlib import contextmanager
from queue import Queue

from gql.server.limits import Limits
from gql.server.listener import Door, Listener
from gql.server.messages import Tag, message
from gql.server.packstream import Unpacker
from tests.neo.routing_relay import messages

MAGIC = b"\x60\x60\xb0\x17"
PULL_ALL = message(Tag.PULL, {"n": -1})


def run(text, **extra):
    return message(Tag.RUN, text, {}, extra)


class Wire:
    def __init__(self, port, version=(5, 4), auth=None, **hello):
        """It logs in, unless `version` is None."""
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=60)
        self._stream = self.socket.makefile("rb")
        self._messages = messages(self._stream)
        if version is None:
            return
        self.socket.sendall(MAGIC + bytes([0, 0, *version[::-1]]) + bytes(12))
        assert tuple(self._stream.read(4)[:1:-1]) == version
        token = (
            {"scheme": "basic", "principal": auth[0], "credentials": auth[1]}
            if auth
            else {"scheme": "none"}
        )
        hello = {"user_agent": "test/1", "bolt_agent": {"product": "test/1"}, **hello}
        steps = [message(Tag.HELLO, hello), message(Tag.LOGON, token)]
        steps = steps if version >= (5, 1) else [message(Tag.HELLO, hello | token)]
        self.welcome = self.ask(*steps)

    def send(self, *requests):
        self.socket.sendall(b"".join(requests))

    def answers(self, count):
        """The records and summaries for so many requests, or those before the server hangs up."""
        found = []
        while count and (data := next(self._messages, None)):
            tag, fields = Unpacker(data, 100).whole()
            found.append((Tag(tag).name, *fields))
            count -= tag != Tag.RECORD
        return found

    def ask(self, *requests):
        self.send(*requests)
        return self.answers(len(requests))

    def is_hung_up_on(self):
        try:
            self._stream.read()
        except OSError as error:
            return not isinstance(error, TimeoutError)
        return True

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stream.close()
        self.socket.close()


def kinds(answers):
    return [each[0] for each in answers]


class KeptLog(list):
    def note(self, line):
        self.append(str(line))


@contextmanager
def listening(graph, password=None, origins=(), **limits):
    """Gives the port and the log."""
    door, log, ready = (
        Door("127.0.0.1", 0, None, origins, password, Limits(**limits)),
        KeptLog(),
        Queue(),
    )

    async def serve():
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        await Listener(door, graph, log).serve(lambda uri: ready.put((uri, loop, stop)), stop)

    (thread := threading.Thread(target=asyncio.run, args=(serve(),), daemon=True)).start()
    uri, loop, stop = ready.get(timeout=60)
    try:
        yield int(uri.rpartition(":")[2]), log
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join()
