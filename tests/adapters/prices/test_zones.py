import pytest

from adapters.prices.zones import ZONES, zone_name

EIC_LETTERS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-"


def test_every_code_has_the_check_character_of_an_eic():
    for name, zone in ZONES.items():
        weighted = sum((16 - place) * EIC_LETTERS.index(letter) for place, letter in enumerate(zone.eic[:15]))
        assert zone.eic[15:] == EIC_LETTERS[36 - (weighted - 1) % 37], name
    assert len({zone.eic for zone in ZONES.values()}) == len(ZONES)


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("nl", "NL"),
        ("de_lu", "DE-LU"),
        ("DE", "DE-LU"),
        ("SE-3", "SE3"),
        ("it-nord", "IT-North"),
        ("ie-sem", "IE(SEM)"),
    ],
)
def test_usual_spellings(typed, name):
    assert zone_name(typed) == name


@pytest.mark.parametrize(("typed", "nearest"), [("DK", "DK1, DK2$"), ("IT-Nrth", "IT-North"), ("", "")])
def test_an_unknown_zone_names_the_nearest(typed, nearest):
    with pytest.raises(ValueError, match=f"nearest: {nearest}"):
        zone_name(typed)
