import datetime as dt

import pytest

from gpufvrp import InputError
from tests.files.lists import FAULTS, INF, book, heard, quietly, table, windows

DAY = [360, 1080]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("slot-shared-pm.csv", [DAY, [840, 960], [540, 660]]),
        ("slot-1-3pm.csv", [DAY, [780, 900]]),
        ("military.csv", [DAY, [540, 690]]),
        ("us-stamp.csv", [DAY, [540, 660]]),
        ("tw-from.csv", [DAY, [540, 600]]),
        ("tw-earliest-deliv.csv", [DAY, [540, 600]]),
        ("tw-open-time.csv", [DAY, [540, 600]]),
        ("half-window.csv", [[480, 1080], [510, 540], [510, 540]]),
        ("service-sekunden.csv", [[480, 1080], [510, 540], [510, 540]]),
        ("night-wrap.csv", [[1320, 1800], [1380, 1500], [1470, 1560]]),
        ("night.csv", [[1320, 1800], [1380, 1425], [1470, 1560]]),
        ("merged-window.xlsx", [DAY, [540, 660], [540, 660], [540, 660]]),
    ],
)
def test_the_windows_of_real_lists(name, expected):
    assert windows(quietly(FAULTS / name)) == expected


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *((cell, [840, 960]) for cell in ("2-4 PM", "2pm-4pm", "2:00 – 4:00 p.m.", "2PM to 4")),
        *((cell, [840, 960]) for cell in ("14-16", "14h-16h", "14h00 à 16h00", "1400-1600")),
        *((cell, [840, 960]) for cell in ("14.00-16.00 Uhr", "von 14 bis 16 Uhr", "14.00-16.00")),
        *((cell, [840, 960]) for cell in ("de 14:00 a 16:00", "dalle 14 alle 16", "14:00/16:00")),
        *(
            (cell, [840, 960])
            for cell in ("１４：００～１６：００", "下午2:00-下午4:00", "14:00至16:00")
        ),
        *((cell, [840, 960]) for cell in ("between 2 and 4pm", '"[14:00, 16:00]"')),
        ("21.12.2026 14:00-16:00", [840, 960]),
        ("12/21/2026 2:00 - 4:00 PM", [840, 960]),
        ("2026-12-21 14:00 - 2026-12-21 16:00", [840, 960]),
        ("2026-12-21T14:00/2026-12-21T16:00", [840, 960]),
        ("11-1pm", [660, 780]),
        ("11:30-12:30 PM", [690, 750]),
        ("10-12pm", [600, 720]),
        ("12-2pm", [720, 840]),
        ("9am-noon", [540, 720]),
        ("9-5", [540, 1020]),
        ("9:00-1:00", [540, 780]),
        ("0900-1130", [540, 690]),
        ("before 11:00", [0, 660]),
        ("by 10am", [0, 600]),
        ("after 2pm", [840, INF]),
        ("ab 14 Uhr", [840, INF]),
        ("16:00-00:00", [960, 1440]),
        ("anytime", [0, INF]),
        ("-", [0, INF]),
    ],
)
def test_a_window_in_one_cell(file, cell, expected):
    instance = quietly(file("a.csv", table("Time window", "6:00-18:00", cell)))
    assert windows(instance) == [DAY, expected]


@pytest.mark.parametrize(
    "cells",
    [
        "0930,1415",
        "09.30,14.15",
        "9.30am,2.15pm",
        "9h30,14h15",
        "9u30,14u15",
        "0930 hrs,1415 hrs",
        "21/12/2026 09:30,21/12/2026 14:15",
        "12/21/26 9:30 AM,12/21/26 2:15 PM",
        "01/02/2026 09:30,01/02/2026 14:15",
        "21.12.2026 09:30:00,21.12.2026 14:15:00",
        "2026/12/21 9:30,2026/12/21 14:15",
        "2026-12-21 9:30 AM,2026-12-21 2:15 PM",
        '"Dec 21, 2026 9:30 AM","Dec 21, 2026 2:15 PM"',
        "Mon 21 Dec 2026 09:30,21-Dec-26 14:15",
        "09:30 21/12/2026,14:15 21/12/2026",
        "2026年12月21日 9:30,2026年12月21日14:15",
        "1797845400,1797862500",
        "570 min,855 min",
    ],
)
def test_a_window_in_two_cells(file, cells):
    instance = quietly(file("a.csv", table("From,To", "6:00,18:00", cells)))
    assert windows(instance) == [DAY, [570, 855]]


@pytest.mark.parametrize("days", [("01/02", "02/02"), ("02/01", "02/02")])
def test_dates_are_read_in_the_order_that_keeps_them_together(file, days):
    first, second = (f"{day}/2026" for day in days)
    text = table("From,To", f"{first} 22:00,{second} 6:00", f"{second} 1:00,{second} 2:00")
    assert windows(quietly(file("a.csv", text))) == [[1320, 1800], [1500, 1560]]


@pytest.mark.parametrize(
    ("depot", "customer", "expected"),
    [
        ("10:00 PM,6:00 AM", "11:30 PM,12:30 AM", [[1320, 1800], [1410, 1470]]),
        ("22:00,06:00", ",02:00", [[1320, 1800], [0, 1560]]),
        ("22:00,06:00", "03:00,", [[1320, 1800], [1620, INF]]),
        ("22:00,06:00", "2026-12-22 01:00,2026-12-22 02:00", [[1320, 1800], [1500, 1560]]),
        ("06:00,02:00", "09:00,10:00", [[360, 1560], [540, 600]]),
        ("04:00,14:00", "22:00,06:00", [[240, 840], [0, 360]]),
        ("22:00,06:00+1", "01:00+1,02:00+1", [[1320, 1800], [1500, 1560]]),
    ],
)
def test_shifts_across_midnight(file, depot, customer, expected):
    assert windows(quietly(file("a.csv", table("From,To", depot, customer)))) == expected


def test_the_depot_s_hours_may_be_a_night_too(file):
    path = file("a.csv", table("From,To", ",", "23:00,01:00", "00:30,02:00"))
    assert "set instance.depot_hours" in heard(path)[1]
    instance = quietly(path, depot_hours=["22:00", "6:00"])
    assert windows(instance) == [[1320, 1800], [1380, 1500], [1470, 1560]]


def test_a_twelve_hour_clock_is_asked_about(file):
    path = file("a.csv", table("From,To", "6:00,18:00", "9:00,2:30"))
    with pytest.raises(InputError, match=r"line 3: the window is out of order.*instance.clock=12h"):
        heard(path)
    assert windows(quietly(path, clock="12h"))[1] == [540, 870]
    assert windows(quietly(path, clock="24h"))[1] == [540, 1590]
    path = file("b.csv", table("Slot", "6:00-18:00", "2:00-4:00"))
    assert "line 3: 02:00 is taken as night; set instance.clock=12h" in heard(path)[1]
    assert windows(quietly(path, clock="12h"))[1] == [840, 960]


@pytest.mark.parametrize(
    ("unit", "depot", "customer"),
    [
        ("min", "360,1080", "570,660"),
        ("h", "6,18", "9.5,11"),
        ("s", "21600,64800", "34200,39600"),
        ("hhmm", "6,18", "9.30,11"),
    ],
)
def test_a_setting_gives_plain_numbers_their_unit(file, unit, depot, customer):
    path = file("a.csv", table("From,To", depot, customer))
    with pytest.raises(InputError, match=r"could be hours or minutes; set instance.units.times"):
        heard(path)
    assert windows(quietly(path, units={"times": unit})) == [DAY, [570, 660]]


def test_a_spreadsheet_has_dropped_the_zero_of_0600(file):
    path = file("a.csv", table("From,To", "600,1800", "930,1100"))
    assert windows(quietly(path)) == [DAY, [570, 660]]


@pytest.mark.parametrize(
    ("heading", "cell", "minutes"),
    [
        ("Service time (mm:ss)", "05:30", 5.5),
        ("Service time mm:ss", "00:45", 0.75),
        ("Service (min)", "05:00", 5),
        ("Service (min)", "0:15", 15),
        ("Service (hh:mm)", "02:30", 150),
        ("Service", "00:05:30", 5.5),
        ("Service", "0.010416667", 15),
        ("Service", "15 min", 15),
        ("Service", "90s", 1.5),
        ("Service", "1 h 30 min", 90),
        ("Service", "1h30", 90),
        ("Service", "PT15M", 15),
        ("Service (min)", "0.5 h", 30),
        ("Servicezeit in Sekunden", "300", 5),
        ("service_time_seconds", "300", 5),
        ("ServiceTimeSec", "300", 5),
        ("Service hours", "0.25", 15),
        ("Tiempo de servicio (segundos)", "300", 5),
        ("服务时间（秒）", "３００", 5),
        ("Time on site", "12", 12),
    ],
)
def test_service_times(file, heading, cell, minutes):
    assert quietly(file("a.csv", table(heading, "", cell))).service.tolist() == [0, minutes]


def test_service_times_in_doubt(file):
    assert quietly(FAULTS / "svc-fraction.csv").service[1] == 15
    path = file("a.csv", table("Service", "", "05:00"))
    with pytest.raises(InputError, match=r"5:00 could be .* instance.units.service=h or min"):
        heard(path)
    assert quietly(path, units={"service": "min"}).service[1] == 5
    path = file("b.csv", table("Service", "", "300"))
    assert "instance.units.service=s" in heard(path)[1]
    assert quietly(path, units={"service": "s"}).service[1] == 5


@pytest.mark.parametrize("typed", [dt.time(5, 0), dt.time(0, 5)])
def test_minutes_and_seconds_in_a_workbook(file, typed):
    rows = [["Name", "X", "Y", "Demand", "Service (mm:ss)"], ["Depot", 0, 0], ["A", 3, 4, 1, typed]]
    assert quietly(file("a.xlsx", book(Orders=rows))).service[1] == 5


@pytest.mark.parametrize(
    ("headings", "cells", "warning"),
    [
        ("Gate A,Gate B", "9:00,11:00", "column 'Gate A' holds times such as '9:00'"),
        ("Wunsch X,", "2-4pm,", "column 'Wunsch X' holds times"),
        (",", "9:00,", "column 5, which has no heading, holds times"),
        ("From,Gate B", "9:00,11:00", "no column was found for the latest"),
        ("Deadline,Note", "9:00,x", "no column was found for the earliest"),
        ("Slot,Note", "morning,x", "column 'Slot' is headed like a time, but holds 'morning'"),
        ("Kerb time,Note", "12,x", "column 'Kerb time' looks like a time"),
    ],
)
def test_times_that_are_not_used_warn(file, headings, cells, warning):
    assert warning in heard(file("a.csv", table(headings, ",", cells)))[1]


def test_columns_that_only_look_like_times_are_passed_over(file):
    text = table("Van,House,Due date,Phone", ",,,", "3,9-11,2026-12-21,0113 496")
    assert windows(quietly(file("a.csv", text))) == [[0, INF]] * 2
    path = file("b.csv", table("Deadline", "", "9:00"))
    assert windows(quietly(path, columns={"earliest": "none"}))[1] == [0, 540]


def test_orders_of_several_days_warn(file):
    path = file("a.csv", table("Delivery date", "", "2026-12-21", "2026-12-22"))
    assert "holds 2 different dates" in heard(path)[1]


def test_two_windows_in_a_cell_are_both_read(file):
    instance, _ = heard(file("a.csv", table("Slot", "", "9:00-11:00 / 14:00-16:00")))
    assert list(map(tuple, instance.windows_of(1))) == [(540, 660), (840, 960)]
