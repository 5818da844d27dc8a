import pytest

from adapters.errors import InputError
from tests.support.readings import Seen

HEAD = "time,price (EUR/MWh)\n"
A, B, C = "2024-01-15T00:00Z,10.5\n", "2024-01-15T01:00Z,-2\n", "2024-01-15T02:00Z,30\n"
ROWS = A + B + C
EXPECTED = Seen("2024-01-15T00:00", 60, [10.5, -2, 30])


@pytest.mark.parametrize(
    "text",
    [
        HEAD + C + B + A,
        HEAD + B + C + A,
        HEAD + A + B + B + C + A,
        (HEAD + ROWS).replace("\n", "\r"),
        (HEAD + ROWS).replace("\n", "\r\r\n"),
        (HEAD + ROWS).replace(",", " ; "),
        (HEAD + ROWS).replace(",", "|"),
        (HEAD + ROWS).replace(",", "   "),
        (HEAD + ROWS).replace(",", "  ").replace("T0", " 0"),
        (HEAD + ROWS).upper(),
        "".join(f'"{line}";;\n' for line in (HEAD + ROWS).splitlines()),
        (HEAD + ROWS).replace("\n", ";;\n"),
        "# " + HEAD + ROWS.replace(",", "\t"),
        "sep=,\n" + HEAD + ROWS,
        "Prices, as published\nExported,2024-02-01 12:00\n\n" + HEAD + "\n" + ROWS,
        "From,2024-01-15,Rows,3\n\n" + HEAD + ROWS,
        "Period start,2024-01-15\nPeriod end,2024-01-16\n" + HEAD + ROWS,
        '"A title\non two lines"\n' + HEAD + ROWS,
        "time,price\n,EUR/MWh\n" + ROWS,
        "time,day-ahead\nUTC,[€/MWh]\n" + ROWS,
        "All prices in EUR/MWh\ntime,value\n" + ROWS,
        HEAD + A + ",\n\n   \n" + B + "# checked\n" + C + "Total,38.5\nSource: the exchange\n",
        HEAD + "Average,12.8\n" + ROWS,
        HEAD + A + HEAD + B + C,
        HEAD + ROWS + "\nday,mean price (EUR/MWh)\n2024-01-15,12.8\n2024-01-16,11\n",
        HEAD + ROWS + "time,volume (MW)\n2024-01-15T03:00Z,5\n2024-01-15T04:00Z,6\n",
        "time,volume (MW)\n2024-01-15T03:00Z,5\n2024-01-15T04:00Z,6\n\n" + HEAD + ROWS,
        "day,mean price (EUR/MWh)\n2024-01-15,12.8\n2024-01-16,11\n\n" + HEAD + ROWS,
        "," + HEAD + f"0,{A}1,{B}2,{C}",
        HEAD + "2024-01-14T23:00Z,\n" + ROWS + "2024-01-15T03:00Z,n/e\n",
    ],
)
def test_the_table_is_found(read, seen, text):
    assert seen(read(text)) == EXPECTED


@pytest.mark.parametrize("header", ["", ",0\n"])
def test_without_names_the_unit_is_asked(read, seen, header):
    with pytest.raises(InputError, match="--unit"):
        read(header + ROWS)
    assert seen(read(header + ROWS, unit="eur/mwh")) == EXPECTED


def test_group_names_span_their_columns(read, seen):
    text = ",Import,,Export,\ntime,T1 kWh,T2 kWh,T1 kWh,T2 kWh\n2024-01-15T00:00Z,4,2,1,0\n2024-01-15T01:00Z,3,0,0,1\n"
    assert seen(read(text, "demand")).values == [5, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (HEAD, "no rows of data"),
        (HEAD + A, "line 2: one row"),
        (HEAD + A + "soon,5\n" + C, "line 3: 'soon' is not a date"),
        (HEAD + "soon,5\n" + B + C, "line 2: 'soon' is not a date"),
        (HEAD + A + ",5\n" + C, "line 3: '' is not a date"),
        (HEAD + ROWS + "2024-01-15T01:00Z,7\n", "line 5: conflicting values .* 7 here and -2 on line 3"),
        (HEAD + ROWS.replace("10.5", "10,5"), "line 2: the row has more cells"),
        (HEAD + A + B.replace(",", ',"') + C + C, "line 3: a quote"),
        ('"two\nlines"\n' + HEAD + A + B.replace("-2", "low") + C, "line 5: 'low'"),
        ("<!DOCTYPE html><html>Log in</html>", "web page"),
    ],
)
def test_damage_is_named_with_its_line(read, text, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read(text)


def test_what_is_skipped_is_told(read):
    notes = " ".join(read(HEAD + A + A + "# remark\n" + B + C + "Total,38.5\n").notes)
    assert all(place in notes for place in ("repeated rows, on line 3", "time, on line 4", "table, on line 7"))
