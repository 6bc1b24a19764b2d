import socket

import pytest

from xirtlike.runtime import cluster
from xirtlike.runtime.errors import InputError


def test_without_a_scheduler_items_are_done_here():
    assert list(cluster.map_unordered(abs, [-3, 2])) == [(0, 3), (1, 2)]


def test_results_and_errors_come_back_from_workers():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, processes=False, **options) as local:
        assert dict(
            cluster.map_unordered(abs, [-3, 2, 2], local.scheduler_address)
        ) == {0: 3, 1: 2, 2: 2}
        with pytest.raises(ValueError, match="x"):
            list(cluster.map_unordered(int, ["x"], local.scheduler_address))


def test_a_scheduler_that_does_not_answer(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="Cannot reach"):
            list(
                cluster.map_unordered(
                    abs, [1], f"tcp://127.0.0.1:{silent.getsockname()[1]}"
                )
            )
