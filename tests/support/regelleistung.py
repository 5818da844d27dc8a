"""Workbooks in the layout of regelleistung.net's FCR results."""

import io
from datetime import datetime

import openpyxl

from tests.support.web_server import Answer

DUTCH_PRICES = [10.5, 20.0, 30.0, 40.0, 50.0, 60.25]
PRICE_COLUMNS = [f"{name}_SETTLEMENTCAPACITY_PRICE_[EUR/MW]" for name in ("DENMARK", "GERMANY", "NETHERLANDS")]
HEADER = ["DATE_FROM", "DATE_TO", "PRODUCT_TYPE", "TENDER_NUMBER", "PRODUCTNAME", "GERMANY_DEMAND_[MW]", *PRICE_COLUMNS]


def rows_of(day, dutch=DUTCH_PRICES, tender=1):
    """A day's six rows. Denmark's price is always 1 and Germany's 2."""
    midnight = datetime.fromisoformat(day)
    products = (f"NEGPOS_{hour:02}_{hour + 4:02}" for hour in range(0, 24, 4))
    return [
        [midnight, midnight, "FCR", tender, name, 528, 1, 2, price] for name, price in zip(products, dutch, strict=True)
    ]


def workbook(rows, header=HEADER):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in (header, *rows):
        book.active.append(row)
    book.save(data)
    return data.getvalue()


def results_of_the_day(request):
    return Answer(workbook(rows_of(request.query.get("date") or request.query["deliveryDate"])))
