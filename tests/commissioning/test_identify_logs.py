import datetime
from contextlib import suppress
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from supervisor.commissioning.identification.fit import identify_zone
from supervisor.commissioning.identification.logs import read_trends
from supervisor.commissioning.identification.sources import Hints
from supervisor.commissioning.identification.stamps import ORDERS, parse_stamp
from supervisor.commissioning.identification.values import read_values, unit_in_heading
from supervisor.errors import InputError
from supervisor.units import Kind, find_unit

START = datetime.datetime(2024, 3, 14, 13, tzinfo=datetime.UTC).timestamp()
LAYOUTS = {
    "wide": "time,zone temp (°C),flow [L/s]\n2024-03-14T13:00,21.5,1000\n2024-03-14T13:15,22,250",
    "unit row": "Site A\n\nDate;Time;Temp;Flow\n;;°C;l/s\n14.03.2024;13:00;21,5;1.000\n"
    "14.03.2024;13:15;22,0;250\nTotal;;;",
    "long, newest first": "Date / Time,Path,Object Value,\n"
    + "14/03/24 13:15:00,N:1/Box.Temp,71.6 deg F,\n14/03/24 13:15:00,N:1/Box.Flow,250 l/s,\n"
    + '14/03/24 13:00:00,N:1/Box.Temp,70.7 deg F,\n14/03/24 13:00:00,N:1/Box.Flow,"1,000 l/s",',
    "unit column": "POINT\tVALUE\tUNITS\tSTATUS\tTIMESTAMP\n"
    + "temp\t21.5\tdegreesCelsius\t{ok}\t14-MAR-24 1:00:00 PM CDT\n"
    + "temp\t22\tdegreesCelsius\t{ok}\t14-MAR-24 1:15:00 PM CDT\n"
    + "flow\t1000\tliters-per-second\t{ok}\t14-MAR-24 1:00:00 PM CDT\n"
    + "flow\t250\tliters-per-second\t{ok}\t14-MAR-24 1:15:00 PM CDT\n",
    "key": '"Key  Name:Suffix"\n"Point_1:","RM1:ROOM TEMP","DEG C"\n"Point_2:","RM1:FLOW","LPS"\n'
    + '"Date Range:","3/14/2024 00:00:00 - 3/14/2024 23:59:59"\n'
    + '"<>Date","Time","Point_1","Point_2"\n'
    + '"3/14/2024","13:00:00","21.50","1000"\n"3/14/2024","13:15:00","22.00","250"\n"** End **"',
    "unix": f"epoch,temp_c,flow_kg_s\n{START:.0f},21.5,1.2\n{START + 900:.0f},22,0.3",
    "spreadsheet days": "date,temp_c,flow_m3h\n45365.5416667,21.5,3600\n45365.5520833,22,900",
}


@pytest.fixture
def read(tmp_path):
    def read(text, flow_text=None, columns=("temp", "flow"), encoding="utf-8", **hints):
        first, second = tmp_path / "a:b.csv", tmp_path / "flow.csv"
        first.write_text(text, encoding)
        second.write_text(flow_text or text, encoding)
        named = {"temperature": f"{first}:{columns[0]}", "flow": f"{second}:{columns[1]}"}
        return read_trends(named | {"supply": "55 °F"}, Hints(**hints))

    return read


def wide(*stamps):
    rows = (f"{stamp},{20 + index},{index}" for index, stamp in enumerate(stamps))
    return "time,temp (°C),flow (kg/s)\n" + "\n".join(rows)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_trends(read, layout, encoding):
    trends = read(LAYOUTS[layout], encoding=encoding).trends
    assert trends.temperature.times.tolist() == trends.flow.times.tolist() == [START, START + 900]
    assert trends.temperature.values == pytest.approx([21.5, 22])
    assert trends.flow.values == pytest.approx([1.2, 0.3])


def test_the_trace_of_a_simulation_is_read(read):
    text = "time_h,temperature_c:A,temperature_c:A2,flow_kg_s:A\n0,21,5,0.125\n0.5,22,5,0.25"
    trends = read(text, columns=("temperature_c:A", "flow_kg_s:A")).trends
    assert (trends.temperature.times.tolist(), trends.dated) == ([0, 1800], False)
    assert trends.temperature.values.tolist() == [21, 22]


def test_words_and_faults_are_bad_entries_and_blanks_are_none(read):
    cells = ("21,ok", "No Data,ok", ",ok", "22,{fault}", "23 {down},ok", "24,ok")
    rows = (f"2024-03-14 0{hour}:00,1,{text}" for hour, text in enumerate(cells))
    series = read("time,flow cfm,temp °C,status\n" + "\n".join(rows)).trends.temperature
    np.testing.assert_equal(series.values, [21, np.nan, np.nan, np.nan, 24])


def test_day_and_month_are_never_swapped_in_silence(read):
    with pytest.raises(InputError, match="--date-order"):
        read(wide("3/4/2024 10:00", "3/4/2024 11:00"))
    reading = read(wide("3/4/2024 23:00", "4/4/2024 00:00"))
    assert "day first, so it begins on 3 Apr 2024" in reading.notes[0]
    assert reading.trends.flow.interval == 3600
    told = read(wide("3/4/2024 23:00", "4/4/2024 00:00"), date_order="mdy")
    assert told.trends.flow.interval > 30 * 86400


def test_time_zones_meet_on_the_buildings_clock(read):
    utc = wide("2024-03-10T07:30Z", "2024-03-10T08:30Z")
    plain = wide("2024-03-10 01:30", "2024-03-10 03:30")
    named = wide("2024-03-10 01:30 CST", "2024-03-10 03:30 CDT")
    with pytest.raises(InputError, match="--time-zone"):
        read(utc, plain)
    zone = ZoneInfo("America/Chicago")
    for reading in (read(utc, plain, time_zone=zone), read(utc, named), read(plain, named)):
        assert reading.trends.temperature.times.tolist() == reading.trends.flow.times.tolist()


def test_the_hour_that_comes_twice_is_left_out(read):
    times = ("0:30", "1:00", "1:20", "1:40", "1:00", "1:20", "1:40", "2:00")
    flow = read(wide(*(f"2024-11-03 {time}" for time in times))).trends.flow
    np.testing.assert_equal(flow.values, [0, np.nan, np.nan, 6, 7])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,temp,flow cfm\n2024-03-14 1:00,72,5", "states no unit"),
        ("time,temp °F,flow (%)\n2024-03-14 1:00,72,5", "is in %"),
        ("time,temp 1 °F,temp 2 °F\n2024-03-14 1:00,72,5", "2 points named like 'temp'"),
        ("time,temp °F,flow cfm\n2024-03-14 1:00,72,5,400", "more cells than headings"),
        ("time;temp °F;flow l/s\n2024-03-14 1:00;72;1,064", "--decimal"),
        ("time,temp °F,flow cfm\n0,72,5\n5,72,5", "no unit of time"),
        (wide("2024-02-28 1:00", "2024-02-30 1:00"), ":3: '2024-02-30 1:00' is not a date"),
        (wide("13/1/2024 1:00", "1/14/2024 1:00"), "is not a date with the"),
        (wide(*["2024-03-14"] * 5), "several values for each time"),
        ("temp,flow\n1,2", "no column of dates"),
    ],
)
def test_a_refusal_names_its_cause(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_a_flag_gives_the_unit_only_where_the_file_does_not(read):
    units = {"temperature": find_unit("F", Kind.TEMPERATURE), "flow": find_unit("cfm", Kind.FLOW)}
    reading = read("time,temp,flow kg/s\n2024-03-14 1:00,68,2", units=units)
    assert reading.trends.temperature.values == pytest.approx([20])
    assert reading.trends.flow.values.tolist() == [2]
    assert "as its file says" in reading.notes[0]


@pytest.mark.parametrize(
    ("heading", "symbol"),
    [("Temp F", "°F"), ("oat_degC", "°C"), ("T°C", "°C"), ("Room C", None), ("VAV-F", None)],
)
def test_a_letter_in_a_name_is_not_a_unit(heading, symbol):
    unit = unit_in_heading(heading, Kind.TEMPERATURE)
    assert (unit and unit.symbol) == symbol


SPELLINGS = {
    "%Y-%m-%dT%H:%M:%S.000+02:00": "ymd",
    "%Y/%m/%d %H:%M:%S": "ymd",
    "%Y%m%dT%H%M%S": "ymd",
    "%m/%d/%y %I:%M:%S %p": "mdy",
    "%d.%m.%Y, %H.%M.%S": "dmy",
    "%d-%b-%y %I:%M:%S %p CDT": "mdy",
    "%A, %B %d, %Y %I:%M:%S%p": "dmy",
}


@given(
    st.datetimes(datetime.datetime(2000, 1, 1), datetime.datetime(2068, 1, 1)),
    st.sampled_from(list(SPELLINGS)),
    st.sampled_from([str.upper, str.lower]),
)
def test_any_moment_survives_any_spelling(moment, spelling, case):
    stamp = parse_stamp(case(moment.strftime(spelling)))
    seconds = stamp.days[ORDERS.index(SPELLINGS[spelling])] * 86400 + stamp.seconds
    assert seconds == moment.replace(microsecond=0, tzinfo=datetime.UTC).timestamp()


@given(
    st.lists(st.integers(-(10**7), 10**7), min_size=1), st.sampled_from([",.", ".,", " ,", "'."])
)
def test_any_number_survives_any_marks(hundredths, marks):
    cells = [f"{n / 100:,.2f}".translate(str.maketrans(",.", marks)) for n in hundredths]
    assert read_values(cells, Kind.FLOW, None, None)[0].tolist() == [n / 100 for n in hundredths]


@given(st.sampled_from(list(LAYOUTS.values())), st.data())
def test_a_damaged_file_is_refused_or_declined(read, text, data):
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(text)))
        insert = data.draw(st.text('019,;.:/-e"\n °²x', max_size=4))
        text = text[:start] + insert + text[start + data.draw(st.integers(0, 20)) :]
    with suppress(InputError):
        assert not identify_zone(read(text).trends).fitted
