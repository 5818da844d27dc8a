from service.cli.replay_options import Replay
from tests.support.sites import DAY, HOUR, refusal, result, utc, write_series, write_site

START = utc("2023-03-01T23")


def test_earlier_prices_are_kept_and_imbalance_prices_do_not_narrow_the_period(tmp_path):
    config = write_site(tmp_path, communities=None)
    write_series(tmp_path / "a.csv", "price_eur_per_mwh", START, HOUR, [10] * 24)
    write_series(tmp_path / "b.csv", "price_eur_per_mwh", START + DAY, HOUR, [20] * 48)
    write_series(tmp_path / "imbalance.csv", "imbalance_eur_per_mwh", START + DAY, HOUR, [30] * 5)
    prices, imbalance = [tmp_path / "a.csv", tmp_path / "b.csv"], [tmp_path / "imbalance.csv"]
    _, history = Replay(config=config, prices=prices, imbalance=imbalance, first="2023-03-03").load()
    assert history.start == START + DAY
    assert history.end == START + 3 * DAY
    assert history.price_eur_per_mwh.at(START) == 10
    assert history.imbalance.long_eur_per_mwh.values.tolist() == [30] * 5


def test_one_flag_takes_several_files(tmp_path):
    write_site(tmp_path, communities=None)
    for day, name in enumerate("abc"):
        write_series(tmp_path / f"{name}.csv", "price_eur_per_mwh", START + day * DAY, HOUR, [10, 50] * 12)
    assert result("backtest", "--prices", "a.csv", "b.csv", "--foresight", "perfect", "--prices=c.csv")["days"] == 3


def test_running_out_of_memory_says_what_to_do(monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("service.replay.loading.assembly.load_history", exhausted)
    assert "not enough memory. Take a shorter period" in refusal("backtest")
