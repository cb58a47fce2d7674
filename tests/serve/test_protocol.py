"""Bolt as drivers never speak it: every version, states, limits and noise."""

import contextlib
import random
import socket
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from gql.errors import InterfaceError
from gql.server import running
from gql.server.handshake import SPOKEN
from gql.server.limits import ProtocolError
from gql.server.listener import Door, Listener
from gql.server.messages import Tag, chunked, message
from gql.server.packstream import Structure, Unpacker, pack
from gql.server.values import from_client
from tests.neo.servers import eventually
from tests.serve.test_clients import ENDLESS
from tests.serve.wire import MAGIC, PULL_ALL, KeptLog, Wire, kinds, listening, run

RESET = message(Tag.RESET)
SCALARS = st.none() | st.booleans() | st.integers(-(2**63), 2**63 - 1) | st.floats(allow_nan=False)
VALUES = st.recursive(
    SCALARS | st.text(max_size=300) | st.binary(max_size=300),
    lambda inner: (
        st.lists(inner, max_size=20)
        | st.dictionaries(st.text(max_size=3), inner, max_size=20)
        | st.builds(
            Structure, st.sampled_from(b"DdTtIiFfEXYVN"), st.lists(inner, max_size=4).map(tuple)
        )
    ),
)


@pytest.fixture
def port(example):
    with listening(example) as (found, _):
        yield found


@pytest.mark.parametrize(
    ("value", "encoded"),
    [
        (-16, "F0"),
        (-17, "C8 EF"),
        (128, "C9 00 80"),
        (-(2**31) - 1, "CB FF FF FF FF 7F FF FF FF"),
        (1.5, "C1 3F F8 00 00 00 00 00 00"),
        ("a" * 16, "D0 10" + " 61" * 16),
        ({"å": [None, b""]}, "A1 82 C3 A5 92 C0 CC 00"),
        (Structure(0x44, (1,)), "B1 44 01"),
    ],
)
def test_values_have_the_specifications_bytes(value, encoded):
    assert pack(value) == bytes.fromhex(encoded) and Unpacker(pack(value), 9).whole() == value


@pytest.mark.long
@settings(max_examples=400)
@given(VALUES, st.randoms(use_true_random=False))
def test_the_decoder_inverts_the_encoder_and_survives_damage(value, generator):
    data = bytearray(pack(value))
    assert Unpacker(bytes(data), 100).whole() == value
    for _ in range(20):
        data[generator.randrange(len(data))] = generator.randrange(256)
        try:
            from_client(Unpacker(bytes(data), 100).whole())
        except (ProtocolError, ValueError) as error:
            assert str(error)


@pytest.mark.parametrize("version", sorted(SPOKEN), ids=str)
def test_every_version_has_its_own_structures(port, version):
    query = "MATCH (a {id: 1}) WHERE NOT a:Nope RETURN [a, datetime('1970-01-01T01:00+01:00')]"
    with Wire(port, version) as wire:
        _, (_, [[node, moment]]), (_, summary) = wire.ask(run(query), PULL_ALL)
        assert len(node.fields) == (3 if version.major == 4 else 4)
        assert moment == (
            (ord("F"), (3600, 0, 3600)) if version.major == 4 else (ord("I"), (0, 0, 3600))
        )
        assert (
            "Nope"
            in summary["statuses" if version >= (5, 6) else "notifications"][0]["description"]
        )
        ((_, failure),) = wire.ask(run("RETRUN"))
        assert failure["neo4j_code" if version >= (5, 7) else "code"].endswith("SyntaxError")


def test_the_utc_patch_and_unknown_versions(port):
    with Wire(port, (4, 4), patch_bolt=["utc"]) as wire:
        assert wire.welcome[0][1]["patch_bolt"] == ["utc"]
        assert wire.ask(run("RETURN datetime()"), PULL_ALL)[1][1][0].tag == ord("I")
    with Wire(port, None) as wire:
        wire.send(MAGIC + bytes([0, 0, 0, 3]) + bytes(12))
        assert wire.socket.recv(4) == bytes(4) and wire.is_hung_up_on()


def test_after_a_failure_all_is_ignored_until_a_reset(port):
    with Wire(port) as wire:
        assert kinds(wire.ask(run("RETRUN"), PULL_ALL, run("RETURN 1"))) == [
            "FAILURE",
            "IGNORED",
            "IGNORED",
        ]
        answers = wire.ask(
            RESET,
            run("UNWIND [1, 2, 3] AS i RETURN i"),
            *(message(tag, {"n": 1}) for tag in (Tag.DISCARD, Tag.PULL, Tag.PULL)),
        )
        assert [each[1] for each in answers[2:5]] == [{"has_more": True}, [2], {"has_more": True}]
        assert answers[5][1] == [3] and "has_more" not in answers[6][1]
        assert kinds(wire.ask(message(Tag.COMMIT))) == ["FAILURE"] and wire.is_hung_up_on()


def test_a_long_statement_holds_up_no_other_and_ends_with_a_reset_or_its_client(example):
    with listening(example) as (port, log), Wire(port) as resetting, Wire(port) as other:
        with Wire(port) as leaving:
            for wire in (resetting, leaving):
                wire.send(run(ENDLESS), PULL_ALL)
            assert eventually(lambda: len(example._engine._running) == 2)
            assert kinds(other.ask(run("COUNT MATCH house"), PULL_ALL)) == [
                "SUCCESS",
                "RECORD",
                "SUCCESS",
            ]
        resetting.send(RESET)
        (_, failure), *rest = resetting.answers(3)
        assert failure["code"].endswith("Terminated") and kinds(rest) == ["IGNORED", "SUCCESS"]
        assert eventually(lambda: not example._engine._running)
        assert sum(ENDLESS in line and "Terminated" in line for line in log) == 2


def test_short_memory_ends_the_longest_statement(example, port, monkeypatch):
    with Wire(port) as wire:
        wire.send(run(ENDLESS))
        assert eventually(lambda: example._engine._running)
        monkeypatch.setattr(running, "resident_bytes", lambda: 1 << 62)
        assert (
            wire.answers(1)[0][1]["code"] == "Neo.TransientError.General.MemoryPoolOutOfMemoryError"
        )


@pytest.mark.parametrize(
    ("request_", "reason"),
    [
        (run("RETURN '" + "x" * 200_000), "limit of 100,000 bytes"),
        (
            chunked(b"\xb3\x10\x81x\xa1\x81p" + b"\x91" * 5000 + b"\x01\xa0"),
            "nested past the limit of 100",
        ),
        (chunked(b"\xb3\x10\x81x\xa1\x81p\xd6\x7f\xff\xff\xff"), "longer than its message"),
        (message(Tag.RUN, 1, {}, {}), "wrong fields"),
        (run("RETURN 1", tx_timeout="soon"), "wrong type"),
        (message(Tag.HELLO, {}), "out of place"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_bad_request_is_named_and_ends_its_connection(example, request_, reason):
    with listening(example, message_bytes=100_000) as (port, _), Wire(port) as wire:
        assert reason in wire.ask(request_)[0][1]["message"] and wire.is_hung_up_on()


def test_strangers_get_little_room_and_little_time(example):
    with listening(example, "secret", connections=3, login_seconds=0.5) as (port, log):
        with Wire(port, auth=("a", "wrong")) as wire:
            assert kinds(wire.welcome) == ["SUCCESS", "FAILURE"] and wire.is_hung_up_on()
        for early in (run("RETURN 1"), message(Tag.HELLO, {"user_agent": "x" * 70_000})):
            with Wire(port, None) as wire:
                wire.send(MAGIC + bytes([0, 0, 4, 5]) + bytes(12))
                assert wire.socket.recv(4)
                assert kinds(wire.ask(early)) == ["FAILURE"]
        with Wire(port, auth=("a", "secret")) as wire:
            assert kinds(wire.ask(message(Tag.LOGOFF), run("RETURN 1"))) == ["SUCCESS", "FAILURE"]
        time.sleep(0.1)
        with (
            Wire(port, auth=("a", "secret")) as known,
            Wire(port, None) as silent,
            Wire(port, None),
            Wire(port, None) as extra,
        ):
            assert extra.is_hung_up_on() and silent.is_hung_up_on()
            assert kinds(known.ask(run("RETURN 1"))) == ["SUCCESS"]
        assert any("limit is 3 connections" in line for line in log)
        assert any("no login within 0.5 s" in line for line in log)


@pytest.mark.parametrize(
    ("options", "origin", "is_allowed"),
    [
        ({}, None, True),
        ({}, "http://localhost:7474", True),
        ({}, "https://example.org", False),
        ({}, "http://localhost.example.org", False),
        ({}, "null", False),
        ({"origins": ["https://example.org/"]}, "https://example.org", True),
        ({"password": "secret"}, "https://example.org", True),
        ({"password": "secret", "origins": ["https://example.com"]}, "https://example.org", False),
    ],
)
def test_web_pages_connect_only_from_allowed_origins(example, options, origin, is_allowed):
    with listening(example, **options) as (port, _):
        try:
            with connect(f"ws://127.0.0.1:{port}", origin=origin, proxy=None) as page:
                page.send(MAGIC + bytes([0, 0, 4, 5]) + bytes(12))
                assert page.recv() == bytes([0, 0, 4, 5]) and is_allowed
                with pytest.raises(ConnectionClosed):
                    page.send(b"\xff" * 1_000_000)
                    list(iter(page.recv, None))
        except InvalidStatus as refusal:
            assert refusal.response.status_code == 403 and not is_allowed


def test_without_a_password_it_stays_on_loopback(example):
    with pytest.raises(InterfaceError, match="set GQL_SERVE_PASSWORD"):
        Listener(Door("0.0.0.0", 0), example, KeptLog())._socket()


def test_noise_in_the_handshake_and_in_messages_harms_nobody_else(example):
    hello = message(Tag.HELLO, {"user_agent": "a"}) + message(Tag.LOGON, {"scheme": "none"})
    moment = Structure(ord("i"), (0, 0, "Europe/Oslo"))
    work = [
        message(Tag.BEGIN, {"db": "neo4j", "tx_timeout": 900}),
        message(Tag.RUN, "RETURN $p", {"p": [moment]}, {}),
        PULL_ALL,
    ]
    upgrade = b"GET / HTTP/1.1\r\nHost: a\r\nUpgrade: websocket\r\n"
    upgrade += b"Connection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
    samples = [
        MAGIC + b"\0\0\x01\xff" + bytes(12) + bytes([0, 0, 8, 5, 0]) + hello + b"".join(work),
        MAGIC
        + bytes([0, 4, 4, 5])
        + bytes(12)
        + hello
        + message(Tag.ROUTE, {"address": "a"}, [], {})
        + RESET,
        upgrade
        + b"Sec-WebSocket-Key: "
        + b"A" * 22
        + b"==\r\n\r\n\x82\x94"
        + bytes(4)
        + MAGIC
        + bytes(16),
    ]
    generator = random.Random(1)
    with listening(example, login_seconds=0.2) as (port, log):
        for _ in range(900):
            data = bytearray(generator.choice(samples))
            for _ in range(generator.choice([1, 1, 2, 8])):
                at = generator.randrange(len(data))
                data[at : at + generator.choice([0, 1, 1, 1, 5])] = generator.randbytes(1)
            with Wire(port, None) as wire:
                wire.send(data)
                time.sleep(0.003)
                with contextlib.suppress(OSError):
                    wire.socket.shutdown(socket.SHUT_WR)
                assert wire.is_hung_up_on()
        with Wire(port) as wire:
            assert wire.ask(run("RETURN 1"), PULL_ALL)[1] == ("RECORD", [1])
    assert sum("refused" in line for line in log) > 100
    assert not [line for line in log if "fault in gql" in line or "UnknownError" in line]
