"""Events in the forms that users and vendors give, and the steps that they fall in."""

import datetime
import json

import numpy as np
import pandas as pd
import pytest

import hestoncore as hc
from hestoncore._market.known.event_tables import events_from
from hestoncore._market.known.timetable import with_events
from hestoncore._market.series import prepare
from hestoncore._market.steps import observed

#: Without Martin Luther King Day.
DAYS = pd.bdate_range("2024-01-02", "2024-12-31").drop("2024-01-15")
MOVED = ["2024-01-16", "2024-04-26", "2024-07-23"]
NEW_YORK = pd.DatetimeIndex(
    ["2024-07-23 07:00", "2024-06-03 10:00", "2024-04-25 16:00", "2024-01-12 16:05"],
    tz="America/New_York",
    name="Earnings Date",
)
YAHOO = pd.DataFrame(
    {
        "EPS Estimate": [1.1, np.nan, 1.2, 0.9],
        "Event Type": ["Earnings", "Meeting", *["Earnings"] * 2],
    },
    NEW_YORK,
)
QUARTERS = [
    {"fiscalDateEnding": end, "reportedDate": day, "reportedEPS": "1.1", "reportTime": time}
    for end, day, time in [
        ("2024-09-30", "None", ""),
        ("2024-06-30", "2024-07-23", "pre-market"),
        ("2024-03-31", "2024-04-25", "post-market"),
        ("2023-12-31", "2024-01-12", "post-market"),
    ]
]
VANTAGE = {"symbol": "ACME", "annualEarnings": [{"fiscalDateEnding": "2023-12-31"}]}
VANTAGE["quarterlyEarnings"] = QUARTERS
CALENDAR = (
    "symbol,name,reportDate,fiscalDateEnding,estimate,currency,timeOfTheDay\n"
    'ACME,"Acme, Inc",2024-01-12,2023-12-31,1.2,USD,post-market\n'
    "PRE,Other Corp,2024-02-01,2023-12-31,,USD,\n"
    "ACME,Acme,2024-04-25,2024-03-31,,USD,post-market\nACME,Acme,2024-07-23,2024-06-30,,USD,\n"
)


def moved(events, dates=DAYS, name="acme", kind=0):
    series, own = prepare(pd.Series(1.0, dates), None), events_from(events).of_only(name)
    marks = observed(with_events(series, own, own.kinds), ["events"]).known["events"]
    return [
        str(x).removesuffix(" 00:00:00") for x in dates[1:][marks >> kind & 1 > 0].tz_localize(None)
    ]


@pytest.mark.parametrize(
    "given",
    [
        MOVED,
        ["2024-01-13", "2024-01-15", "2024-04-26", datetime.date(2024, 7, 23), "2030-01-01"],
        pd.to_datetime(MOVED),
        pd.Series(pd.to_datetime(MOVED)),
        np.array(MOVED, "datetime64[D]"),
        {
            "date": ["2024-01-12", "2024-04-25", "2024-07-23"],
            "timing": ["AMC", "After Close", None],
        },
        [
            {"date": day, "time": time}
            for day, time in (
                ("2024-01-12", "16:30"),
                ("2024-04-26", "8:00"),
                ("2024-07-23", "15:59"),
            )
        ],
        {"Acme": MOVED, "other": ["2024-03-01"], "fund": None},
        {"Dividend Date": datetime.date(2024, 2, 1), "Earnings Date": MOVED, "Earnings High": 2.1},
        YAHOO,
        YAHOO.reset_index(),
        YAHOO.tz_convert("UTC"),
        VANTAGE,
        pd.DataFrame(QUARTERS),
    ],
)
def test_forms_in_memory(given):
    assert moved(given) == MOVED


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(MOVED),
        YAHOO.to_csv(),
        json.dumps(VANTAGE),
        json.dumps(QUARTERS),
        CALENDAR,
        "date,report_date,Time (ET)\n2023-12-31,2024-01-12,4:05 PM\n2024-03-31,2024-04-25,16:00\n"
        "2024-06-30,2024-07-23,7:00 AM\n",
        "date\n2024-01-12 13:05:00-08:00\n2024-04-25 13:05:00-07:00\n2024-07-23 12:55:00-07:00\n",
        "Emittent,Tag\nOther,2024-02-01\n" + "".join(f"Acme,{x}\n" for x in MOVED),
        'date,stock notes\n16 Jan 2024,"set for\n2024-01-17, 9"\n'
        "26 Apr 2024,a call\n23 Jul 2024,none\n",
        "date,timing\n45303,amc\n45407,amc\n45496,bmo\n",
        "Acme's dates\n\nDatum;Zeit\n12.01.2024;amc\n25.04.2024;amc\n23.07.2024;bmo\n",
        'Earnings Date,EPS\n"January 12, 2024 at 4 PM EST",1\n'
        '"April 25, 2024 at 4 PM EDT",1\n"July 23, 2024 at 7 AM EDT",1\n',
    ],
)
def test_forms_in_files(tmp_path, text):
    (tmp_path / "events.txt").write_text(text)
    assert moved(str(tmp_path / "events.txt")) == MOVED


def test_a_folder_and_a_document_keep_their_tickers(tmp_path):
    (tmp_path / "brk.b.csv").write_text(YAHOO.to_csv())
    (tmp_path / "other.csv").write_text("2024-03-01\n")
    assert moved(tmp_path, name="BRK-B") == MOVED
    (tmp_path / "a.json").write_text(json.dumps(VANTAGE))
    assert events_from(tmp_path / "a.json").tickers == ["ACME"]


def test_any_role_can_be_stated():
    table = pd.DataFrame({"from": MOVED, "to": "2024-12-31", "type": "x", "what": "Earnings"})
    assert moved(hc.read_events(table, columns={"date": "from", "kind": "what"})) == MOVED


def test_each_kind_has_its_own_steps():
    table = {"date": ["2024-03-20", *MOVED], "kind": ["FOMC", "Earnings", "", None]}
    assert [moved(table, kind=i) for i in (0, 1)] == [MOVED, ["2024-03-20"]]


def test_a_time_is_read_on_the_markets_clock():
    at_three = pd.DatetimeIndex(["2024-05-08 02:00"], tz="America/New_York")
    assert moved(at_three, DAYS.tz_localize("Asia/Tokyo")) == ["2024-05-09"]
    assert moved(at_three) == ["2024-05-08"]
    assert moved(["2024-05-08 23:00"], pd.date_range("2024", "2025")) == ["2024-05-08"]


def test_intraday_events_fall_in_their_bar():
    hours = pd.to_timedelta(np.arange(10, 17), "h")
    stamps = pd.DatetimeIndex([day + hour for day in DAYS[:30] for hour in hours])
    table = {"date": ["2024-01-04 13:30", "2024-01-12", "2024-01-18"], "timing": ["", "amc", "bmo"]}
    expected = ["2024-01-04 14:00:00", "2024-01-16 10:00:00", "2024-01-18 10:00:00"]
    assert moved(table, stamps) == expected


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"date": MOVED, "timing": ["amc", "soon", ""]}, "timing 'soon' is unknown"),
        ({"fiscalDateEnding": MOVED}, "no column of the dates"),
        (pd.DataFrame({"from": MOVED, "to": MOVED}), "several columns of dates"),
        ([*MOVED, "2024-02-30"], "2024-02-30"),
        ([1, 2, 3], "no column of the dates"),
        ({"a": MOVED, "b": MOVED}, "those of 'A', 'B'"),
        ({"date": DAYS[:5], "kind": list("abcde")}, "takes 4 kinds"),
        ("missing.csv", "cannot read"),
    ],
)
def test_faults_are_named(given, message):
    with pytest.raises(hc.InputError, match=message):
        moved(given)
