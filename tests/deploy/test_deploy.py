"""All of the deployment that can be checked without a Docker engine, Grafana or a running systemd."""

import json
import os
import re
import shlex
import shutil
import stat
import subprocess
import sys

import pytest
import yaml

from service.live.alerts import RULES
from tests.support.processes import free_port, program, running, wait_for
from tests.support.sites import ROOT, STACKWATT, run

pytestmark = pytest.mark.slow

DEPLOY = ROOT / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())


def output(*command, **options):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_alert_rules_fire_when_they_should_and_each_says_what_to_do_first():
    output(program("promtool"), "test", "rules", DEPLOY / "prometheus/alerts_test.yml")
    rules = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"][0]["rules"]
    documented = re.findall(r"^\| `([A-Z]\w+)`", (ROOT / "docs/monitoring.md").read_text(), re.MULTILINE)
    assert [rule["alert"] for rule in rules] == documented
    assert all(set(rule["annotations"]) == {"summary", "description"} for rule in rules)


def test_a_notification_has_the_words_of_its_alert_rule():
    rules = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"][0]["rules"]
    annotations = {rule["alert"]: rule["annotations"] for rule in rules}
    for name, rule in RULES.items():
        summary = rule.summary.format(partition="{{ $labels.partition }}")
        assert annotations[name] == {"summary": summary, "description": rule.advice}


def test_compose_is_valid_with_generated_secrets_and_refuses_to_start_without(tmp_path):
    has_plugin = (
        shutil.which("docker") and subprocess.run(["docker", "compose", "version"], capture_output=True).returncode == 0
    )
    compose = [
        *(["docker", "compose"] if has_plugin else [program("docker-compose")]),
        "--file",
        DEPLOY / "compose.yaml",
        "--env-file",
    ]
    output(sys.executable, DEPLOY / "make_env.py", secrets := tmp_path / ".env")
    assert stat.S_IMODE(secrets.stat().st_mode) == 0o600
    services = json.loads(output(*compose, secrets, "config", "--format=json"))["services"]
    assert {port["host_ip"] for service in services.values() for port in service["ports"]} == {"127.0.0.1"}
    assert all(re.search(r":v?\d+\.\d+\.\d+$", service["image"]) for service in services.values() if "image" in service)
    mounts = [
        volume["source"] for service in services.values() for volume in service["volumes"] if volume["type"] == "bind"
    ]
    assert len(mounts) == 4
    assert all(map(os.path.exists, [*mounts, services["stackwatt"]["build"]["context"] + "/Dockerfile"]))
    secrets.write_text("")
    assert subprocess.run([*compose, secrets, "config"], capture_output=True).returncode != 0


def test_the_dashboards_are_current_and_use_the_provisioned_data_sources(tmp_path):
    output(sys.executable, DEPLOY / "grafana/make_dashboards.py", tmp_path)
    made = {path.name: path.read_text() for path in tmp_path.glob("*.json")}
    assert made == {path.name: path.read_text() for path in (DEPLOY / "grafana/dashboards").iterdir()}, (
        "run `make generate`"
    )
    provisioning = DEPLOY / "grafana/provisioning"
    sources = yaml.safe_load((provisioning / "datasources/stackwatt.yml").read_text())["datasources"]
    used = {panel["datasource"]["uid"] for text in made.values() for panel in json.loads(text)["panels"]}
    assert used == {source["uid"] for source in sources}
    (provider,) = yaml.safe_load((provisioning / "dashboards/stackwatt.yml").read_text())["providers"]
    assert f"./grafana/dashboards:{provider['options']['path']}:ro" in COMPOSE["services"]["grafana"]["volumes"]


def test_the_systemd_unit_is_valid_and_hardened(tmp_path):
    unit = tmp_path / "stackwatt@site.service"
    unit.write_text((DEPLOY / "stackwatt@.service").read_text().replace("/opt/stackwatt/bin/stackwatt", str(STACKWATT)))
    output(program("systemd-analyze"), "verify", "--man=no", "--recursive-errors=no", unit)
    output(program("systemd-analyze"), "security", "--offline=true", "--threshold=25", unit)


@pytest.mark.timeout(900)
def test_the_dockerfiles_steps_and_a_git_install_give_a_working_program(tmp_path):
    """Each COPY and RUN of the build stage in a clean folder, then the image's start commands and health check."""
    source, prefix, port = tmp_path / "src", tmp_path / "opt", free_port()
    text = (
        (ROOT / "Dockerfile")
        .read_text()
        .replace("\\\n", "")
        .replace("/opt/stackwatt", str(prefix))
        .replace("8080", str(port))
    )
    build, image = re.split(r"\n(?=FROM)", text)
    allowed = {line[1:] for line in (ROOT / ".dockerignore").read_text().split() if line.startswith("!")}
    source.mkdir()
    for verb, *words in (shlex.split(line) for line in build.splitlines()):
        if verb == "COPY":
            for name in words[:-1]:
                assert name in allowed
                (source / name).parent.mkdir(exist_ok=True)
                (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
        elif verb == "RUN":
            output(
                sys.executable if words[0] == "python" else words[0],
                *words[1:],
                cwd=source,
                env=os.environ | {"PIP_NO_COMPILE": "0"},
            )

    health, start = (json.loads(each) for each in re.findall(r"CMD (\[.*\])", image))
    stackwatt, state = prefix / "bin/stackwatt", tmp_path / "state"
    run("init")
    for words in (start, COMPOSE["services"]["stackwatt"]["command"]):
        local = {"0.0.0.0": "127.0.0.1", "/etc/stackwatt": str(tmp_path), "/var/lib/stackwatt": str(state / words[0])}
        words = [
            re.sub("|".join(local), lambda name, local=local: local[name[0]], word)
            for word in words
            if "influx" not in word
        ]
        with running([stackwatt, *words, f"--set=service.port={port}"], tmp_path / "service.log", port):
            wait_for(
                lambda: subprocess.run([prefix / "bin/python", *health[1:]], capture_output=True).returncode == 0,
                "health",
            )
            page = output(
                prefix / "bin/python", "-c", health[-1].replace("healthz", "static/page.js") + ".read() and print('ok')"
            )
            assert page == "ok\n"

    identity = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], [*identity, "commit", "--message=Test"]):
        output(program("git"), *words, cwd=source)
    output(prefix / "bin/pip", "install", "--no-deps", "--force-reinstall", f"git+{source.as_uri()}")
    shutil.rmtree(source)
    assert "synthetic data" in output(stackwatt, "backtest", "--to=2023-01-03", "--out=out")
