import csv
import json
import subprocess
import sys

import pytest

from adapters.errors import InputError
from adapters.files.options import ReadOptions
from adapters.files.reader import read_series
from adapters.files.reading import NoSuchColumnError

pytestmark = pytest.mark.slow

COLUMNS = {"smard_2024_october.csv": "niederlande", "open_meteo_nl_2025_march.csv": "100m"}
FIGURES = ("count", "step_minutes", "first_utc", "last_utc", "unit", "mean", "min", "max")


@pytest.mark.parametrize("number", range(18))
@pytest.mark.parametrize("site", [None, "Asia/Tokyo"])
def test_each_export_reads_as_expected(reference_dir, number, site):
    entries = json.loads((reference_dir / "exports/expected.json").read_text("utf-8"))
    assert len(entries) == 18
    entry = entries[number]
    options = ReadOptions(timezone=entry["timezone"], column=COLUMNS.get(entry["file"]))
    path = reference_dir / "exports" / entry["file"]
    summary = read_series([path], entry["kind"], options, default_timezone=site).summary()
    assert {key: summary[key] for key in FIGURES} == pytest.approx({key: entry[key] for key in FIGURES}, abs=1e-6)
    gap = {"from_utc": "2024-10-27T01:00:00Z", "to_utc": "2024-10-27T02:00:00Z", "steps": 1}
    assert json.loads(json.dumps(summary))["gaps"] == ([gap] if "gap" in entry["file"] else [])


@pytest.mark.parametrize(
    ("name", "kind", "error", "message"),
    [
        ("smard_2024_october.csv", "price", InputError, "Niederlande.*--column"),
        ("open_meteo_nl_2025_march.csv", "wind", InputError, "wind_speed_10m.*wind_speed_100m.*--column"),
        ("homewizard_p1_2023_october.csv", "demand", InputError, "--timezone"),
        ("knmi_webform_209_2017_january.txt", "irradiance", NoSuchColumnError, "no values in 'Q'"),
        ("open_meteo_nl_2025_march.csv", "irradiance", NoSuchColumnError, "irradiance"),
        ("knmi_uurgeg_270_2024_october.txt", "price", NoSuchColumnError, "price"),
        ("ember_me_2024_october.csv", "demand", NoSuchColumnError, "demand"),
        ("dsmr_reader_2024_october.csv", "price", NoSuchColumnError, "price"),
        ("dsmr_reader_2024_october.csv", "generation", NoSuchColumnError, "generation"),
        ("fluvius_2023_october.csv", "price", NoSuchColumnError, "price"),
    ],
)
def test_exports_that_need_a_choice_or_lack_the_kind(reference_dir, name, kind, error, message):
    with pytest.raises(error, match=message):
        read_series([reference_dir / "exports" / name], kind)


@pytest.mark.parametrize(
    ("name", "kind", "column"),
    [("prices", "price", 1), ("weather", "wind", 1), ("weather", "irradiance", 2), ("demand", "demand", 1)],
)
def test_two_years_of_clean_files_join_exactly(reference_dir, name, kind, column):
    paths = [reference_dir / "data" / f"{name}_{year}.csv" for year in (2022, 2023)]
    expected = [float(row[column]) for path in paths for row in list(csv.reader(path.read_text().splitlines()))[1:]]
    reading = read_series(paths[::-1], kind)
    assert reading.series.values.tolist() == expected
    assert reading.summary()["first_utc"] == "2021-12-31T23:00:00Z"
    assert reading.notes == ()


def test_a_text_file_needs_neither_pandas_nor_openpyxl(tmp_path, hourly):
    (tmp_path / "prices.csv").write_text(hourly("price_eur_per_mwh", [1, 2]))
    script = (
        "import sys, pathlib; from adapters.files.reader import read_series;"
        "read_series([pathlib.Path(sys.argv[1])], 'price'); print({'pandas', 'openpyxl'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script, tmp_path / "prices.csv"], capture_output=True, text=True)
    assert done.stdout == "set()\n"


@pytest.mark.parametrize("number", range(7))
def test_each_file_that_was_once_misread(reference_dir, number):
    entry = json.loads((reference_dir / "misread/expected.json").read_text("utf-8"))[number]
    options = {flag[2:]: value for flag, value in zip(entry["options"][::2], entry["options"][1::2], strict=True)}
    paths = [reference_dir / "misread" / entry["file"]]
    if entry["or_refusal_must_name"] in ("XML", "--select"):
        with pytest.raises(InputError, match=entry["or_refusal_must_name"]):
            read_series(paths, entry["kind"], ReadOptions(**options))
        options["select"] = "ellm"
    if entry["or_refusal_must_name"] != "XML":
        summary = read_series(paths, entry["kind"], ReadOptions(**options)).summary()
        assert {key: summary[key] for key in entry["right"]} == pytest.approx(entry["right"], abs=1e-6)


@pytest.mark.parametrize("number", range(11))
def test_each_imitation_reads_as_expected(reference_dir, number):
    entry = json.loads((reference_dir / "cases/expected.json").read_text("utf-8"))[number]
    options = {flag[2:]: value for flag, value in zip(entry["options"][::2], entry["options"][1::2], strict=True)}
    if "need" in entry["fault"]:  # the file says enough without them
        options = {"timezone": options.get("timezone")}
    options["negate"] = entry["kind"] == "generation"
    summary = read_series([reference_dir / "cases" / entry["file"]], entry["kind"], ReadOptions(**options)).summary()
    assert {key: summary[key] for key in entry["right"]} == pytest.approx(entry["right"], abs=1e-6)
