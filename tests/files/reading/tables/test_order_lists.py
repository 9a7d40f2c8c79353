import io
import json
import zipfile

import pytest

from gpufvrp import InputError
from tests.files.lists import FAULTS, INF, book, heard, quietly, table, windows

STOPS = "A,53.8,-1.51,10\nB,53.81,-1.52,20\n"
HEAD = "Name,Lat,Lon,Demand\n"
BASE = f"{HEAD}Depot,53.78,-1.5,\n{STOPS}"


def demands(instance):
    return instance.demands.mean.tolist()[1:]


@pytest.mark.parametrize(
    "name",
    [
        "Warehouse",
        "HUB",
        "Lager",
        "Almacén",
        "Entrepôt",
        "Magazyn",
        "仓库",
        "Main Depot",
        "DC Leeds",
    ],
)
def test_the_usual_words_name_the_depot(file, name):
    instance = quietly(file("a.csv", f"{HEAD}{STOPS}{name},53.78,-1.5,0\n"))
    assert (instance.ids, instance.lat_lon[0].tolist()) == ([name, "A", "B"], [53.78, -1.5])


@pytest.mark.parametrize(
    ("heading", "yes", "no"),
    [
        ("is_depot", "1", "0"),
        ("IsDepot", "True", "False"),
        ("Depot?", "x", ""),
        ("Type", "hub", "shop"),
    ],
)
def test_a_column_marks_the_depot(file, heading, yes, no):
    text = f"id,x,y,demand,{heading}\n1,3,4,5,{no}\n2,0,0,0,{yes}\n3,1,1,5,{no}\n"
    assert quietly(file("a.csv", text)).ids == ["2", "1", "3"]


def test_a_shop_with_such_a_name_stays_a_customer(file):
    instance = quietly(file("a.csv", BASE + "Warehouse,53.82,-1.5,5\nHome Depot,53.83,-1.5,5\n"))
    assert demands(instance) == [10, 20, 5, 5]


@pytest.mark.parametrize("depot", [0, "0", [0, 0]])
def test_the_depot_by_id_or_place_keeps_its_hours(depot):
    instance = quietly(FAULTS / "depot-row-zero.csv", depot=depot)
    assert (instance.ids, windows(instance)[0]) == (["0", "1", "2"], [0, 100])


def test_without_a_depot_the_likely_rows_are_listed(file):
    with pytest.raises(InputError, match=r"instance.depot=ID.*Likely rows: '0' \(line 2\)$"):
        heard(FAULTS / "depot-row-zero.csv")
    with pytest.raises(InputError, match=r"instance.depot is 'Z', but no row has that id"):
        heard(file("a.csv", BASE), depot="Z")


def test_a_second_row_at_the_depot_is_noticed(file):
    assert quietly(file("a.csv", BASE + "Depot,53.78,-1.5,0\n")).ids == ["Depot", "A", "B"]
    assert (
        "('Back') is at the depot's place" in heard(file("b.csv", BASE + "Back,53.78,-1.5,0\n"))[1]
    )
    near = file("c.csv", f"{HEAD}Works,53.78,-1.5,0\n{STOPS}")
    assert "set instance.depot=Works" in heard(near, depot=[53.781, -1.501])[1]


def test_names_that_repeat_give_way_to_order_numbers():
    assert quietly(FAULTS / "same-name.csv").ids == ["depot", "A17", "A18"]


@pytest.mark.parametrize(
    "headings",
    [
        "Customer name;Lat;Lng;Qty;Delivery from;Delivery by;Unload time (min)",
        "Kundenname;Breitengrad;Laengengrad;Liefermenge;Lieferzeit von;Lieferzeit bis;Entladezeit",
        "Cliente;Latitud;Longitud;Demanda;Hora de inicio;Hora de fin;Tiempo de servicio",
        "Nom du client;Latitude;Longitude;Quantité;Heure de début;Heure de fin;Durée de service",
        "Nom;Latitude;Longitude;Poids (kg);De;À;Temps de déchargement",
        "Nome;Latitude;Longitude;Quantidade;Início da janela;Fim da janela;Tempo de serviço",
        "Cliente;Latitudine;Longitudine;Quantità;Dalle;Alle;Tempo di scarico",
        "Klantnaam;Breedtegraad;Lengtegraad;Hoeveelheid;Van;Tot;Lostijd",
        "Klient;Szerokość geograficzna;Długość geograficzna;Ilość;Od;Do;Czas obsługi",
        "客户名称;纬度;经度;需求量（kg）;最早到达时间;最晚到达时间;服务时间",
        "ｎａｍｅ;ｌａｔ;ｌｏｎ;Ｄｅｍａｎｄ【ｋｇ】;TW_start;twEnd;svc_min",
    ],
)
def test_headings_in_nine_languages(file, headings):
    text = f"{headings}\nDepot;53,78;-1,5;;6:00;18:00;\nA;53,8;-1,51;12,5;9:00;11:00;7\n"
    instance = quietly(file("a.csv", text))
    assert (instance.ids[1], instance.lat_lon[1].tolist()) == ("A", [53.8, -1.51])
    assert (demands(instance), windows(instance)[1], instance.service[1]) == ([12.5], [540, 660], 7)


@pytest.mark.parametrize(
    ("names", "page", "said"),
    [
        (["Café Zoë", "Søren"], "cp1252", "Windows-1252"),
        (["Магазин", "Пекарня"], "cp1251", "Windows-1251"),
        (["北京烤鸭店", "上海小笼包"], "gbk", "GB18030"),
        (["山田商店", "さくら"], "shift_jis", "CP932"),
    ],
)
def test_code_pages_are_detected_and_named(file, names, page, said):
    text = BASE.replace("A,", f"{names[0]},").replace("B,", f"{names[1]},")
    instance, warning = heard(file("a.csv", text.encode(page)))
    assert instance.ids[1:] == names
    assert said in warning


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Navn;Bredde;Mengde\nA;1;2\n", "the headings are 'Navn', 'Bredde', 'Mengde'"),
        ("Name,Address,Demand\nA,1 High St,3\n", "addresses .* need geocoding"),
        (
            "25 200 1\n0 40 50 0 0 1236 0 0 0\n1 45 68 -10 912 967 90 11 0\n",
            "line 3: .* its partner",
        ),
        (json.dumps({"vehicles": [], "jobs": []}), "the request has no vehicles"),
        ("Name,Lat,Lon,Amount (€)\nDepot,1,1,\nA,1,2,5\n", "seems to hold money"),
        ("Name,Lat,Lon,Weight,Pallets,Quantity\n", "'Weight' and 'Quantity' could each be demand"),
        (BASE.replace(",10", ",1.200").replace(",20", ",950"), "1.2 or 1200; set instance.decimal"),
        (BASE.replace(",10", ",1 t").replace(",20", ",9 kg"), "set instance.units.demand"),
        (BASE + "Sum Ying Takeaway,,,30\n", "line 5: 'Sum Ying Takeaway': it has no place"),
        (BASE + "Total Wine,,,7\n", "line 5: 'Total Wine': it has no place"),
        (BASE + ",,,7\n", "line 5: it has no place"),
    ],
)
def test_what_cannot_be_read_is_named(file, text, message):
    with pytest.raises(InputError, match=message):
        heard(file("a.txt", text))


@pytest.mark.parametrize(
    ("cells", "settings", "expected"),
    [
        (("46 kg", "7.5kg"), {}, [46, 7.5]),
        (("４６", "７．５"), {}, [46, 7.5]),
        (("3 pallets", "1 pallet"), {}, [3, 1]),
        (("1.2 t", "950 kg"), {"units": {"demand": "kg"}}, [1200, 950]),
        (("1.200", "950"), {"decimal": "point"}, [1.2, 950]),
        (("1.125", "2"), {}, [1.125, 2]),
        (("1,200", "950"), {"decimal": "point"}, [1200, 950]),
        (("", "950"), {"gaps": "zero"}, [0, 950]),
    ],
)
def test_amounts(file, cells, settings, expected):
    text = BASE.replace(",10\n", f",{cells[0]}\n").replace(",20\n", f",{cells[1]}\n")
    assert demands(quietly(file("a.csv", text), **settings)) == expected


def test_ambiguous_numbers_of_real_lists():
    with pytest.raises(InputError, match=r"'1.200' may be 1.2 or 1200"):
        heard(FAULTS / "thou-de-tab.tsv")
    assert demands(quietly(FAULTS / "thou-de-tab.tsv", decimal="comma")) == [1200, 950]
    with pytest.raises(InputError, match="line 3: 6 cells under 5 headings"):
        heard(FAULTS / "thou-us-unq-svc.csv")


def test_a_separator_at_the_end_of_every_row_is_harmless(file):
    assert demands(quietly(file("a.csv", HEAD + BASE[len(HEAD) :].replace("\n", ",\n")))) == [
        10,
        20,
    ]


def test_a_second_column_that_could_be_the_demand_warns(file):
    path = file("a.csv", table("Weight (kg)", "", "55"))
    assert "'Demand' is taken as the demand, but 'Weight (kg)' could" in heard(path)[1]
    assert demands(quietly(path, columns={"demand": "Weight"})) == [55]


@pytest.mark.parametrize(
    "headings",
    [
        "Name,Lat,Lon,Demand,Earliest,Latest,Service\n,deg,deg,kg,hh:mm,hh:mm,s",
        "Name,Lat,Lon,Demand,Earliest,Latest,Service\n,[°],[°],[kg],,,[sec]",
        "Name,Lat,Lon,Demand,Time window,,Service (s)\n,,,,from,to,",
    ],
)
def test_a_second_row_of_headings(file, headings):
    text = f"{headings}\nDepot,53.78,-1.5,,6:00,18:00,\nA,53.8,-1.51,10,9:00,11:00,300\n"
    instance = quietly(file("a.csv", text))
    assert (demands(instance), windows(instance)[1], instance.service[1]) == ([10], [540, 660], 5)


def test_minutes_in_a_row_of_units_are_no_minimum(file):
    text = "Name,X,Y,Demand,Service,Note\n,km,km,kg,min,\nDepot,0,0,,,\nA,3,4,10,5,x\n"
    assert quietly(file("a.csv", text)).service[1] == 5


@pytest.mark.parametrize(
    ("headings", "place"),
    [
        ("Lat,Lon", "53.75°N,1.5°W"),
        ("Lat,Lon", "53° 45' N,W 1° 30'"),
        ("Lat/Long", '"53.75, -1.5"'),
    ],
)
def test_places_in_other_spellings(file, headings, place):
    text = f"Name,{headings},Demand\nDepot,{place},\nA,{place},1\n"
    assert quietly(file("a.csv", text)).lat_lon.tolist() == [[53.75, -1.5]] * 2


def test_degrees_in_x_and_y_warn_and_units_are_stated(file):
    instance, warning = heard(FAULTS / "xy-degrees.csv")
    assert "look like degrees" in warning
    assert "x and y are in km" in instance.notes
    mended = quietly(FAULTS / "xy-degrees.csv", columns={"lat": "y", "lon": "x"})
    assert mended.distances[0, 1] == pytest.approx(38.41, abs=0.01)
    path = file("a.csv", "Name,X,Y,Demand,From,To\nDepot,0,0,,6:00,9:00\nA,3000,4000,1,,\n")
    assert "instance.units.distances=m" in heard(path)[1]
    assert quietly(path, units={"distances": "m"}).distances[0, 1] == 5


@pytest.mark.parametrize(
    "rest",
    [
        ",,,30\n",
        "Total:,,,30 kg\n",
        "North Total,,,30\nGrand Total,,,30\n",
        "Sum of demand,,,30\n",
        "Zwischensumme,,,30\n,,Gesamt,30\n",
        "合计,,,30\n",
        "Printed on 21 Dec 2026\n",
        "# end\n",
    ],
)
def test_totals_and_remarks_are_passed_over(file, rest):
    assert demands(quietly(file("a.csv", BASE + rest))) == [10, 20]


def test_totals_of_real_lists(file):
    assert demands(quietly(FAULTS / "subtotal.csv")) == [10, 20, 5]
    assert demands(quietly(FAULTS / "total-blank.csv")) == [10, 20]
    shops = BASE + "Sum Ying,53.82,-1.5,30\nTotal,53.83,-1.5,60\n"
    assert demands(quietly(file("a.csv", shops))) == [10, 20, 30, 60]
    assert "line 5 is no order" in heard(file("b.csv", BASE + "Total,,,7\n"))[1]
    assert "left out for an empty cell (line 5)" in heard(FAULTS / "sum-shop.csv", gaps="skip")[1]


ROWS = [
    ["Name", "Lat", "Lon", "Demand", "Slot"],
    ["Depot", 53.78, -1.5],
    ["A", 53.8, -1.51, 10, "9:00-11:00"],
    [None, None, None, 20],
]


def test_merged_cells_hold_for_all_their_rows(file):
    def merge(sheet):
        for column in "ABCE":
            sheet.merge_cells(f"{column}3:{column}4")
        sheet.merge_cells("A5:E5")

    instance, _ = heard(file("a.xlsx", book(merge, Orders=[*ROWS, ["Printed at 9:00"]])))
    assert (demands(instance), windows(instance)[1:]) == ([10, 20], [[540, 660]] * 2)


def edited(data, old, new):
    with zipfile.ZipFile(io.BytesIO(data)) as source:
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as copy:
            for name in source.namelist():
                copy.writestr(name, source.read(name).replace(old, new))
        return buffer.getvalue()


def test_formulas_without_a_value(file):
    for name, column in (("formula-window.xlsx", "To"), ("formula-demand.xlsx", "Demand")):
        with pytest.raises(InputError, match=f"row 3, column '{column}': the formula .* no stored"):
            heard(FAULTS / name)
    data = book(Orders=[*ROWS[:2], ["A", 53.8, -1.51, "=5*2"]])
    empty = next(
        tag
        for tag in (b"<v />", b"<v></v>", b"<v/>")
        if edited(data, tag, b"") != edited(data, b"?!", b"")
    )
    with pytest.raises(InputError, match="no stored value"):
        heard(file("zero.xlsx", edited(data, empty, b"<v>0</v>")))
    assert demands(quietly(file("ten.xlsx", edited(data, empty, b"<v>10</v>")))) == [10]
    totalled = book(Orders=[*ROWS[:3], [None, None, None, "=SUM(D2:D3)"]])
    assert demands(quietly(file("total.xlsx", totalled))) == [10]


def test_the_library_s_warnings_stay_inside_and_hidden_rows_do_not(file):
    extension = b'<extLst><ext uri="{CCE6A557-97BC-4B89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    data = edited(book(Orders=ROWS[:3]), b"</worksheet>", extension)
    assert demands(quietly(file("a.xlsx", data))) == [10]

    def hide(sheet):
        sheet.row_dimensions[3].hidden = True

    assert "1 hidden row is read" in heard(file("b.xlsx", book(hide, Orders=ROWS[:3])))[1]


PLACES = [
    ["ID", "Name", "Lat", "Lon", "Opens", "Closes"],
    [1, "Warehouse", 53.78, -1.5, "6:00", "18:00"],
    [2, "Mill", 53.8, -1.51, "9:00", "11:00"],
    [3, "Inn", 53.81, -1.52],
    [4, "Pub", 53.82, -1.52],
]
ORDERS = [["ID", "Customer ID", "Weight"], [2, 3, 10], [3, 2, 20], [4, 3, 30]]


def as_csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def test_orders_are_joined_to_places(file):
    workbook = file("a.xlsx", book(Sites=PLACES, Orders=ORDERS))
    text = file("a.csv", as_csv(ORDERS))
    for instance in (
        quietly(workbook, places="sites", rows="orders"),
        quietly(text, places=file("places.csv", as_csv(PLACES)), depot=1, rows="orders"),
        quietly(text, places=f"{workbook}#Sites", rows="orders"),
    ):
        assert instance.lat_lon[:, 0].tolist() == [53.78, 53.81, 53.8, 53.81]
        assert windows(instance) == [[360, 1080], [0, INF], [540, 660], [0, INF]]
        assert demands(instance) == [10, 20, 30]


def test_an_order_without_its_place_is_named(file):
    orders = file("a.csv", "Order,Customer,Weight\nS1,mill,5\nS2,Forge,5\nS3,Inn,5\n")
    with pytest.raises(InputError, match="line 3: 'Forge' is not among the places"):
        heard(orders, places=file("places.csv", as_csv(PLACES)))
    broken = file("bad.csv", as_csv(PLACES).replace("53.8,", "x,"))
    with pytest.raises(InputError, match=r"bad.csv, line 3, column 'Lat': 'x' is not a number"):
        heard(orders, places=broken)
