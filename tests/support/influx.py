"""The real InfluxDB 1.x on loopback, behind a small server that gives it the write route of 2.x."""

from contextlib import ExitStack

import httpx

from tests.support.processes import free_port, program, running, wait_for
from tests.support.web_server import Answer, WebServer


class Influx:
    """`url` is for the 2.x client, and stays the same across a stop and a start. With a token, writes need it.

    with Influx(tmp_path / "influx") as influx:
        ...  # write to influx.url, then influx.query("SELECT * FROM battery")
    """

    def __init__(self, folder, bucket="stackwatt", token=None):
        self.bucket = bucket
        self._program = program("influxd")
        self._folder = folder
        self._token = token
        self._port = 0
        self._running = ExitStack()

    def start(self):
        self._folder.mkdir(parents=True, exist_ok=True)
        http_port = free_port()
        env = {
            "INFLUXDB_BIND_ADDRESS": "127.0.0.1:0",
            "INFLUXDB_HTTP_BIND_ADDRESS": f"127.0.0.1:{http_port}",
            "INFLUXDB_META_DIR": str(self._folder / "meta"),
            "INFLUXDB_DATA_DIR": str(self._folder / "data"),
            "INFLUXDB_DATA_WAL_DIR": str(self._folder / "wal"),
            "INFLUXDB_REPORTING_ENABLED": "false",
            "INFLUXDB_REPORTING_DISABLED": "true",
            "INFLUXDB_MONITOR_STORE_ENABLED": "false",
        }
        with ExitStack() as stack:
            command = [self._program, "-config", "/dev/null"]
            stack.enter_context(running(command, self._folder / "influxd.log", http_port, env))
            client = httpx.Client(base_url=f"http://127.0.0.1:{http_port}", timeout=60, trust_env=False)
            self._client = stack.enter_context(client)
            wait_for(lambda: client.get("/ping").is_success, "InfluxDB to answer")
            self.query(f'CREATE DATABASE "{self.bucket}"')
            front = stack.enter_context(WebServer(self._forward, port=self._port))
            self._port, self.url = front.port, front.url
            self._running = stack.pop_all()
        return self

    def stop(self):
        """Connections to `url` are refused until the next start."""
        self._running.close()

    def restart(self):
        self.stop()
        self.start()

    def query(self, influxql, epoch="s"):
        """The series found, each a dict with name, columns, values and perhaps tags. A bad query fails the test."""
        reply = self._client.post("/query", params={"db": self.bucket, "epoch": epoch}, data={"q": influxql})
        assert reply.is_success, reply.text
        results = reply.json()["results"]
        assert not any("error" in result for result in results), results
        return [series for result in results for series in result.get("series", [])]

    def _forward(self, request):
        if request.path != "/api/v2/write":
            return Answer({"code": "not found", "message": "path not found"}, 404)
        if self._token and request.headers["Authorization"] != f"Token {self._token}":
            return Answer({"code": "unauthorized", "message": "unauthorized access"}, 401)
        params = {"db": request.query["bucket"], "precision": request.query["precision"]}
        try:
            reply = self._client.post("/write", params=params, content=request.body)
        except (httpx.TransportError, RuntimeError):  # stopped in mid-request
            return Answer(fault="drop")
        return Answer(reply.content, reply.status_code, {"Content-Type": "application/json"})

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()
