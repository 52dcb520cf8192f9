import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from supervisor.display import Display
from supervisor.units import UNITS, Kind, parse_quantity

T, D, F, S = Kind.TEMPERATURE, Kind.DIFFERENCE, Kind.FLOW, Kind.TIME


@pytest.mark.parametrize(
    ("kind", "value", "spellings"),
    [
        (
            T,
            22.2222,
            ["72 °F", "72F", "72 degF", "72ºF", "72° F", "72 deg. F", "72℉", "72 fahrenheit"],
        ),
        (
            T,
            22.5,
            ["22.5 degC", "22,5 °C", " 22.5C ", "22.5\u00a0℃", "295.65 K", "22.5 Degrees Celsius"],
        ),
        (T, -5, ["-5 °C", "−5 °C", "23 °F"]),
        (D, 1.5, ["1.5 K", "1.5 °C", "2.7 °F", "2.7 delta_degF"]),
        (F, 0.67960, ["1200 cfm", "1,200 CFM", "1 200 ft³/min", "1.2e3 cfm", "1'200 cfm"]),
        (
            F,
            0.252,
            [
                "210 L/s",
                "210l/s",
                "756 m3/h",
                "756 m³/hr",
                "0,252 kg/s",
                ".21 m^3/s",
                "210 litres per second",
            ],
        ),
        (S, 5400, ["90 min", "1.5 h", "1h30m", "1 h 30 min", "5400s", "90 minutes", "1.5 Hours"]),
        (Kind.POWER, 3.5169, ["12000 Btu/h", "1 ton", "12 MBH", "3516.9 W"]),
        (Kind.CAPACITANCE, 47000, ["47 MJ/K", "47000 kJ/°C"]),
        (Kind.PRESSURE, 249.089, ["1 inH2O", "1 in. w.c.", "249.089 Pa"]),
    ],
)
def test_quantities_as_people_type_them(kind, value, spellings):
    assert [parse_quantity(text, kind) for text in spellings] == pytest.approx(
        [value] * len(spellings), rel=1e-4
    )


@pytest.mark.parametrize(
    ("text", "kind", "cause"),
    [
        (72, T, "has no unit"),
        ("72", T, "has no unit"),
        ("450 cmf", F, "did you mean"),
        ("450 cfm", T, "measures an airflow"),
        ("1,200 m3/h", F, "ambiguous; write 1200 or 1.200"),
        ("1e999 K", D, "not a number"),
        ("1.2.3 K", D, "not a number"),
        ("warm", T, "is not a temperature"),
    ],
)
def test_what_is_not_a_quantity_is_refused_with_its_cause(text, kind, cause):
    with pytest.raises(ValueError, match=cause):
        parse_quantity(text, kind)


def test_volume_becomes_mass_at_the_sites_density():
    assert parse_quantity("1000 L/s", F, density=1.0) == 1.0
    assert Display(True, 1.0).text(1.0, F) == "2119 cfm"


@given(st.sampled_from(UNITS), st.floats(-1e6, 1e6))
def test_every_unit_reads_back(unit, number):
    value = parse_quantity(f"{number!r} {unit.symbol}", unit.kind)
    assert unit.from_si(value) == pytest.approx(number, abs=1e-6)


@given(
    st.text("0123456789.,e-+ °FCKcfm/hsL'", max_size=12) | st.text(max_size=20),
    st.sampled_from(Kind),
)
def test_any_text_gives_a_number_or_a_value_error(text, kind):
    try:
        value = parse_quantity(text, kind)
    except ValueError as error:
        assert str(error)
    else:
        assert not math.isnan(value)
