"""Each guard, tried on a page that the test has started itself."""

import socket
from pathlib import Path

import pytest

from xirtlike.app.routes import MAX_UPLOAD_BYTES, page_application
from xirtlike.app.server import _listening

pytestmark = pytest.mark.slow

STORED = Path(__file__).parents[1] / "stored" / "4327797" / "run"
ROUTES = [
    (route.path.replace("{number:int}", "1").replace("{name}", "csms.csv"), method)
    for route in page_application(None, None).routes
    for method in route.methods - {"HEAD"}
]


def test_it_listens_on_the_loopback_address_alone():
    with _listening(0) as listener:
        assert listener.family == socket.AF_INET
        assert listener.getsockname()[0] == "127.0.0.1"


@pytest.mark.parametrize(
    "wrong",
    [
        {"token": ""},
        {"token": "ä" * 32},
        {"headers": {"Host": "other.invalid"}},
        {"headers": {"Origin": "http://other.invalid"}},
        {"headers": {"Origin": "http://127.0.0.1:1"}},
        {"headers": {"Origin": "null"}},
    ],
)
def test_every_route_needs_the_token_our_host_and_our_origin(server, wrong):
    assert len(ROUTES) > 10
    for path, method in ROUTES:
        answer = server.request(path, {"command": "demo"}, method, **wrong)
        assert answer.status == 403, path
        assert server.token.encode() not in answer.content
    assert server.request("/api/jobs").content == {"jobs": []}


def test_the_page_itself_is_let_through_and_may_load_nothing(server):
    answer = server.request("/", headers={"Origin": f"http://127.0.0.1:{server.port}"})
    assert answer.status == 200
    assert answer.headers["Content-Security-Policy"].startswith("default-src 'none'")
    assert answer.headers["Referrer-Policy"] == "no-referrer"


def test_only_results_are_handed_out(server, tmp_path):
    assert (
        server.request("/api/result/ppis.csv", folder=STORED).content
        == (STORED / "ppis.csv").read_bytes()
    )
    (tmp_path / "csms.csv").write_text("private")
    assert server.request("/api/result/csms.csv", folder=tmp_path).status == 422
    (tmp_path / "summary.json").write_text("{}")
    (tmp_path / "notes.txt").write_text("private")
    (tmp_path / "ppis.csv").symlink_to(tmp_path / "notes.txt")
    for name in ("notes.txt", "ppis.csv", "..%2Fnotes.txt"):
        assert server.request(f"/api/result/{name}", folder=tmp_path).status in (
            404,
            422,
        )


def test_a_report_runs_as_a_stranger_to_the_page(server, tmp_path):
    (tmp_path / "summary.json").write_text("{}")
    (tmp_path / "report.html").write_text("<p>from a colleague")
    policy = server.request("/api/result/report.html", folder=tmp_path).headers[
        "Content-Security-Policy"
    ]
    assert policy.startswith("sandbox") and "allow-same-origin" not in policy


@pytest.mark.parametrize("name", ["../../up.csv", "..\\..\\up.csv", "..", "CON.csv"])
def test_an_upload_stays_in_its_folder(server, name):
    path = Path(server.request("/api/upload", b"a,b", "PUT", name=name).content["path"])
    assert path.resolve().parents[1] == server.home / "dropped"
    assert path.read_bytes() == b"a,b" and path.name != "CON.csv"


def test_an_upload_past_the_limit_is_refused_before_it_is_sent(server):
    before = set(server.home.glob("dropped/*"))
    headers = {"Content-Length": str(MAX_UPLOAD_BYTES + 1)}
    answer = server.request("/api/upload", b"", "PUT", headers, name="big.raw")
    assert "over 200 MB" in answer.content["refusals"][""]
    assert set(server.home.glob("dropped/*")) == before


@pytest.mark.parametrize(
    "body", [b"[", b"[]", b'{"command": "app"}', b'{"command": "demo", "values": 1}']
)
def test_a_request_that_is_no_form_starts_nothing(server, body):
    assert server.request("/api/jobs", body).status == 422
    assert server.request("/api/jobs").content == {"jobs": []}
