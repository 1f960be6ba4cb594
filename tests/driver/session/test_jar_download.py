"""The download of Sedona's jar, against a repository and a proxy of our own on the loopback address."""

import io
import os
import subprocess
import sys
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from ocsd_spark.errors import InputError
from ocsd_spark.session import jars

COORDINATE = "org.example:thing:1.0"


def a_jar():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("Thing.class", bytes(range(256)) * 40)
    return content.getvalue()


JAR = a_jar()


class Repository(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if self.server.body is None:
            self.server.finished.wait()
            return
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(len(JAR)))
        self.end_headers()
        self.wfile.write(self.server.body)

    def do_CONNECT(self):
        self.server.asked.append(f"tunnel to {self.path}")
        self.send_error(407)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Repository) as server:
        server.asked, server.status, server.body, server.finished = [], 200, JAR, threading.Event()
        server.address = f"127.0.0.1:{server.server_port}"
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            monkeypatch.delenv(name)
        monkeypatch.delenv("OCSD_SEDONA_JAR", raising=False)
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
        monkeypatch.setenv("OCSD_MAVEN_URL", f"http://{server.address}/maven/")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.finished.set()
        server.shutdown()


def test_a_jar_is_fetched_once(server):
    assert [jars.cached_jar(COORDINATE).read_bytes() for _ in range(2)] == [JAR, JAR]
    assert server.asked == ["/maven/org/example/thing/1.0/thing-1.0.jar"]


def test_it_goes_through_https_proxy_and_keeps_its_password_out_of_the_message(server, monkeypatch):
    monkeypatch.setenv("OCSD_MAVEN_URL", f"https://{server.address}/maven")
    monkeypatch.setenv("HTTPS_PROXY", f"http://me:hunter2@{server.address}")
    with pytest.raises(InputError, match="407") as refusal:
        jars.cached_jar(COORDINATE)
    assert server.asked == [f"tunnel to {server.address}"]
    assert "hunter2" not in str(refusal.value)


def test_a_silent_server_is_given_up(server, monkeypatch):
    server.body = None
    monkeypatch.setattr(jars, "SILENCE_LIMIT_S", 0.2)
    with pytest.raises(InputError, match="timed out"):
        jars.cached_jar(COORDINATE)


@pytest.mark.parametrize("body", [JAR[:5000], JAR[:100] + b"!" + JAR[101:]], ids=["cut", "altered"])
def test_a_damaged_download_is_not_kept(server, tmp_path, body):
    server.body = body
    with pytest.raises(InputError, match="cut off"):
        jars.cached_jar(COORDINATE)
    assert list((tmp_path / "ocsd").iterdir()) == []


def test_a_cut_off_copy_in_the_cache_is_fetched_again(server):
    jars.cached_jar(COORDINATE).write_bytes(JAR[:5000])
    assert jars.cached_jar(COORDINATE).read_bytes() == JAR


def test_a_cut_off_jar_of_the_users_is_called_that(server, tmp_path, monkeypatch):
    (tmp_path / "sedona.jar").write_bytes(JAR[:5000])
    monkeypatch.setenv("OCSD_SEDONA_JAR", str(tmp_path / "sedona.jar"))
    with pytest.raises(InputError, match="cut off or damaged: its 5,000 bytes"):
        jars.sedona_jar()


def test_set_up_ends_with_the_servers_reason_and_no_traceback(server):
    server.status = 404
    done = subprocess.run([sys.executable, "-m", "ocsd_spark.session.jars"], capture_output=True, text=True)
    assert done.returncode == 2
    assert "Not Found" in done.stderr and "Traceback" not in done.stderr
