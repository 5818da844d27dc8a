from dataclasses import dataclass, field, replace

import pytest

from schedules.site.site import Site
from service.settings.load import load_settings
from service.studies.shortcuts import COMMUNITY_ALONE, MARKET_ALONE, supports


def site_with(*overrides):
    return load_settings(None, overrides).as_site


@pytest.mark.parametrize("setting", ["fcr.max_kw=1000", "market.look_ahead=true"])
def test_a_feature_that_no_shortcut_names_takes_a_whole_backtest(setting):
    assert supports(MARKET_ALONE, site_with("communities={}"))
    assert not supports(MARKET_ALONE, site_with("communities={}", setting))
    assert not supports(COMMUNITY_ALONE, site_with(setting))


@pytest.mark.parametrize(
    "setting", ["communities.village.backing=pooled", "grid.import_limit_kw=500", "grid.tariff.peak_eur_per_kw_month=4"]
)
def test_a_community_that_affects_the_market_is_not_run_alone(setting):
    assert supports(COMMUNITY_ALONE, site_with())
    assert not supports(COMMUNITY_ALONE, site_with(setting))


def test_a_setting_that_is_added_later_is_unsupported_as_soon_as_it_is_used():
    @dataclass(frozen=True)
    class LaterSite(Site):
        sells_afrr: bool = field(default=False, kw_only=True)

    site = site_with()
    later = LaterSite(**{name: getattr(site, name) for name in site.__dataclass_fields__})
    assert supports(COMMUNITY_ALONE, later)
    assert not supports(COMMUNITY_ALONE, replace(later, sells_afrr=True))
