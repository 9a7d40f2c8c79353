import datetime as dt
import io
import json
import zipfile

import openpyxl
import pytest

import gpufvrp
from gpufvrp import InputError, InputWarning
from gpufvrp.files.checkpoints import fingerprint

ORDERS = """id,lat,lon,demand_low,demand,demand_high,earliest,latest,service
Depot,48.14,11.56,,,,6:00,18:00,
Bäcker,48.16,11.51,20,32.5,1046,9:16,14:30,5
Mill,48.03,11.54,50,80,110,,,10
Inn,48.12,11.63,7,7,7,7:00,,0
"""
GERMAN = """Tour Montag;;;
;;;
Kunde;Notiz;Breite;Länge;Min Menge (kg); MENGE [kg] ;Max Menge;Window Start;Bis;Service Time (s)
DEPOT;;48,14;11,56;;;;06:00:00;18:00 Uhr;
Bäcker;"ring; twice";48,16;11,51;20;32,5;1.046,0;9:16 am;2:30 PM;300

Mill;;48,03;11,54;50;80;110;;;600
Inn;;48,12;11,63;7;7;7;7 a.m.;;
Summe;;;;77;119,5;1.163;;;
"""


def read(path, **overrides):
    return gpufvrp.read(path, capacity=2000, **overrides)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


SHEET = [
    ["Monday"],
    ["Name", "Latitude", "Longitude", "Low", "Demand", "High", "From", "To", "Service"],
    ["Depot", 48.14, 11.56, None, None, None, dt.time(6), 0.75, None],
    ["Bäcker", 48.16, 11.51, 20, "32,5", 1046, dt.time(9, 16), "14:30", dt.time(0, 5)],
    ["Mill", 48.03, 11.54, 50, 80, 110, None, None, 10],
    ["Inn", 48.12, 11.63, 7, 7, 7, dt.timedelta(hours=7), None, 0],
]


def test_the_clean_list(file):
    instance = read(file("orders.csv", ORDERS))
    assert instance.ids == ["Depot", "Bäcker", "Mill", "Inn"]
    assert instance.demands.triangles[1].tolist() == [20, 32.5, 1046]
    assert instance.windows[:, ::2].tolist() == [
        [360, 1080],
        [556, 870],
        [0, float("inf")],
        [420, float("inf")],
    ]
    assert instance.service.tolist() == [0, 5, 10, 0]
    assert instance.travel(0.5) == pytest.approx(instance.distances / 40 * 60)
    assert "Vehicles drive at 40 km/h; set instance.speed." in instance.notes


def retimed(*times):
    text = ORDERS
    for old, new in zip(("6:00", "18:00", "9:16", "14:30", "7:00"), times, strict=True):
        text = text.replace(f",{old},", f",{new},")
    return text


@pytest.mark.parametrize(
    "content",
    [
        GERMAN,
        GERMAN.replace("\n", "\r\n").encode("utf-8-sig"),
        ORDERS.replace(",", "\t").encode("utf-16"),
        ORDERS + "Total,192.45,46.24,77,119.5,1163,,,15\n",
        "sep=|\n" + ORDERS.replace(",", "|"),
        ORDERS.replace(",1046,", ',"1,046",'),
        "".join(ORDERS.splitlines(True)[k] for k in (0, 2, 3, 1, 0, 4)),
        retimed("0.25", "0.75", "0.38611", "0.604167", "0.29166667"),
        retimed(
            *(
                f"2026-03-02T{time}"
                for time in ("06:00+01:00", "17:00Z", "09:16:00", "14:30", "07:00")
            )
        ),
        retimed("46083.25", "46083.75", "46083.38611", "46083.604167", "46083.291667"),
        retimed("360", "1080", "556", "870", "420").replace(
            "earliest,latest", "earliest (min),latest (min)"
        ),
        workbook(Notes=[["call", "first"]], Orders=SHEET),
    ],
    ids=range(12),
)
def test_other_spellings_give_the_same_instance(file, content):
    clean, other = read(file("clean.csv", ORDERS)), read(file("other", content))
    assert other.ids[1:] == clean.ids[1:]
    assert fingerprint(other) == fingerprint(clean)


def test_a_legacy_code_page_is_read_with_a_warning_or_as_told(file):
    with pytest.warns(InputWarning, match="not UTF-8, so it is read in the encoding Windows-1252"):
        assert read(file("a.csv", ORDERS.encode("cp1252"))).ids[1] == "Bäcker"
    assert (
        read(
            file("b.csv", ORDERS.replace("Bäcker", "Łódź").encode("cp1250")), encoding="cp1250"
        ).ids[1]
        == "Łódź"
    )


def test_settings_settle_what_the_headings_do_not(file):
    path = file("a.csv", "Shop;x;y;Crates;Slot\nA;3;4;1.200;9:00 - 10:30\nB;0;1;7;\n")
    settings = {
        "columns": {"id": "shop", "demand": "Crates"},
        "depot": [0, 0],
        "depot_hours": ["8:00", "17:00"],
    }
    with pytest.raises(
        InputError,
        match=r"line 2, column 'Crates': '1.200' may be 1.2 or 1200; set instance.decimal",
    ):
        read(path, **settings)
    instance = read(path, **settings, decimal="comma", spread=[0.25, 0.5])
    assert instance.demands.triangles[1].tolist() == [900, 1200, 1800]
    assert instance.windows[:2, ::2].tolist() == [[480, 1020], [540, 630]]
    assert (instance.ids, instance.distances[0, 1]) == (["depot", "A", "B"], 5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Depot", "Works", "no row is named depot.*Likely rows: 'Works'"),
        ("Mill", "depot", "line 2 and line 4 are both named depot"),
        (
            "demand_low,demand,",
            "a,crates,",
            "no column for demand was found.*instance.columns.demand",
        ),
        ("demand_high", "most", "no column for demand_high"),
        (",service", ",Demand (t)", "'demand' and 'Demand \\(t\\)' could each be demand"),
        ("demand_low,demand,", "demand_low (kg),demand (t),", "in different units"),
        ("50,80,110", "50,,110", "line 4, column 'demand': the cell is empty"),
        ("50,80,110", "50,n/a,110", "line 4, column 'demand': 'n/a' is not a number"),
        ("50,80,110", "90,80,110", "line 4: demand .* is out of order"),
        ("32.5", "32,5", "line 3: 10 cells under 9 headings"),
        ("48.03", "480.3", "line 4, column 'lat': lat must be at most 90"),
        ("9:16", "9.16", "line 3, column 'earliest': 9.16 could be hours or minutes"),
        ("9:16", "9:76", "'9:76' is no time of day"),
        ("14:30", "2:30", r"line 3: the window is out of order \(earliest 09:16, latest 02:30\)"),
        ("Bäcker", '"Bäcker', "line 3: a quotation mark is not closed"),
    ],
)
def test_a_fault_or_a_doubt_is_named(file, old, new, message):
    with pytest.raises(InputError, match=rf"a\.csv: .*{message}"):
        read(file("a.csv", ORDERS.replace(old, new)))


def test_a_stray_stop_and_a_repeated_id_get_warnings(file):
    with pytest.warns(InputWarning) as caught:
        read(file("a.csv", ORDERS + "Inn,11.5,48.1,1,2,3,,,\n"))
    first, second = (str(warning.message) for warning in caught)
    assert "repeated ids ('Inn')" in first
    assert (
        "customer 4 ('Inn') at (11.5, 48.1) is far from all the others; are lat and lon swapped?"
        in second
    )


def test_of_two_fitting_sheets_one_must_be_chosen(file):
    path = file("a.xlsx", workbook(Monday=SHEET, Tuesday=SHEET[:-1]))
    with pytest.raises(
        InputError, match=r"sheet 'Monday' and sheet 'Tuesday' .* set instance.sheet"
    ):
        read(path)
    assert read(path, sheet="tuesday").customers == 2


def test_a_small_workbook_that_unpacks_to_a_great_deal_is_refused(file):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(130 * 2**20))
    with pytest.raises(InputError, match="unpacks to 130 MiB"):
        read(file("a.xlsx", buffer.getvalue()))


def test_a_history_gives_whole_days(file):
    history = file(
        "past.csv",
        "Date;Customer;Amount\nMon;mill;5\nMon;Bäcker;1,5\nTue;Mill;6\nTue;Mill;1\nWed;Gone;3\n",
    )
    with pytest.warns(InputWarning) as caught:
        instance = read(file("a.csv", ORDERS), history=history)
    assert instance.demands.scenarios.tolist() == [[0, 0, 0], [1.5, 0, 0], [5, 7, 0], [0, 0, 0]]
    assert instance.demands.mean.tolist() == [0, 0.5, 4, 7]
    assert [str(warning.message).rpartition(": ")[2] for warning in caught[1:]] == [
        "['Inn']",
        "['Gone']",
    ]


ROADS = [[0, 1.5, 2, 3], [4, 0, 5, 6], [7, 8, 0, 9], [10, 11, 12, 0]]


@pytest.mark.parametrize(
    "text",
    [
        "0,1.5,2,3\n4,0,5,6\n7,8,0,9\n10,11,12,0\n",
        "km\n;Inn;Depot;Mill;Bäcker\nMill;9;7;;8\ndepot;3;0;2;1,5\nBäcker;6;4;5;0\nInn;0;10;12;11\n",
        "Depot\tBäcker\tMill\tInn\n0\t1.5\t2\t3\n4\t0\t5\t6\n7\t8\t0\t9\n10\t11\t12\t0\n",
    ],
)
def test_a_road_matrix_from_a_table(file, text):
    assert (
        read(file("a.csv", ORDERS), distances=file("roads.csv", text)).distances.tolist() == ROADS
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,2\n1,0,2\n2,1,0\n", "needs 4 columns"),
        ("0,1,2,3\n" * 5, "more than 4 rows"),
        ("0,1,2,3\n" * 3 + "1,x,3,0\n", "line 4, column 2: 'x' is not a number"),
        (
            ",Depot,Bäcker,Mill,Pub\nDepot,0,1,1,1\nBäcker,1,0,1,1\nMill,1,1,0,1\nPub,1,1,1,0\n",
            "no row or column for 'Inn'",
        ),
    ],
)
def test_a_matrix_that_does_not_fit_is_refused(file, text, message):
    with pytest.raises(InputError, match=rf"roads\.csv: .*{message}"):
        read(file("a.csv", ORDERS), distances=file("roads.csv", text))


def test_a_saved_osrm_reply(file):
    places = [[11.56, 48.14], [11.51, 48.16], [11.54, 48.03], [11.63, 48.12]]
    reply = {
        "code": "Ok",
        "distances": [[1000 * km for km in row] for row in ROADS],
        "durations": [[120 * km for km in row] for row in ROADS],
        "sources": [{"location": place, "distance": 4.2} for place in places],
    }

    def with_reply(**change):
        return read(
            file("a.csv", ORDERS),
            distances=file("osrm.json", json.dumps(reply | change)),
            travel_factors=[1, 1, 1.5],
        )

    assert with_reply().distances.tolist() == ROADS
    assert (with_reply().travel(0.5)[1, 0], with_reply().travel(1)[1, 0]) == (8, 12)
    with pytest.raises(InputError, match=r"sources\[\d\] lies [\d.]+ km from"):
        with_reply(sources=reply["sources"][::-1])
    with pytest.raises(InputError, match=r"durations\[0\]\[2\] must be a number"):
        with_reply(durations=[[0, 1, "far", 1]] * 4)


def test_a_cell_is_not_taken_for_an_equal_one_of_another_type(tmp_path):
    path = tmp_path / "orders.xlsx"
    rows = [["id", "x", "y", "demand"], ["Depot", 0, 0, 0], ["Mill", 1, 2, 1], ["Inn", 3, 1, True]]
    path.write_bytes(workbook(Orders=rows))
    with pytest.raises(InputError, match="row 4, column 'demand': True is not a number"):
        read(path)
