"""What the terminal shows, and the pictures that go with it."""

from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agjax.cli.commands import app
from agjax.reporting.terminal import render

FARM = "wa-grains --of surplus.farm"
ANALYSES = [
    "run south-africa-grains",
    f"sweep {FARM} --vary demand_elasticity.wheat_export=-8:-2:4",
    f"sweep {FARM} --vary demand_elasticity.wheat_export=-8:-2:4 --vary supply_elasticity.farm_fixed_inputs=0:2:9",
    "sweep nz-pastoral --of QW --vary PW=150:190:3 --against base",
    f"breakeven {FARM} --equals 10 --vary supply_shift.farm_variable_inputs,supply_elasticity.farm_*",
    "decompose nz-pastoral --of KE,QW",
    "compare wa-grains wa-grains",
    f"sensitivity {FARM}",
    f"uncertainty {FARM} --draws 64 --quantiles 5%,0.95 --above 12 --below surplus.farm=11",
    f"learn {FARM} --draws 256 --above 12",
    f"tornado {FARM}",
    f"sobol {FARM} --draws 16",
    f"screen {FARM} --draws 8",
    "multipliers nz-pastoral --wrt PW --of KE",
    "eigenvalues nz-pastoral",
]


@pytest.mark.parametrize("command", ANALYSES)
def test_an_analysis_fits_100_columns_and_draws_its_plot(cli, command):
    outcome = cli(*command.split(), "--plot", "plot.svg")
    assert outcome.code == 0, outcome.err
    assert max(map(len, outcome.out.splitlines())) <= 100 and " nan" not in outcome.out
    assert "<svg" in Path("plot.svg").read_text(encoding="utf-8")
    assert cli(*command.split(), "--out", "table.xlsx").code == 0


@pytest.mark.parametrize(
    ("command", "header"),
    [
        ("sweep m.toml --vary demand_shift.beef=0:1%:3", "scenario,variable,period,value,demand_shift.beef,"),
        ("breakeven m.toml --of price.beef --equals=-1% --vary tax.beef", "scenario,parameter,start,value,"),
        ("decompose m.toml --of surplus.*", "scenario,variable,period,parameter,contribution,"),
        ("compare m.toml m.toml", "scenario,variable,period,first,second,difference,"),
    ],
)
def test_the_columns_that_are_fixed(cli, command, header):
    cli("new", "m.toml")
    assert cli(*command.split(), "--format", "csv").out.startswith(header)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--vary x", "write it as NAME=LOW:HIGH:COUNT"),
        ("--vary x=1:2:0.5", "a whole COUNT"),
        ("--vary x=0:inf:3", "finite ends"),
        ("--vary x=0:1:999999999", "too many points"),
        ("--vary demand_shift.flour=0,1 --plot p.gif", "PNG, SVG or PDF"),
    ],
)
def test_a_slip_in_a_sweep(cli, option, message):
    outcome = cli("sweep", "wa-grains", *option.split())
    assert outcome.code == 2 and message in outcome.err


@settings(max_examples=40)
@given(st.integers(1, 30), st.integers(1, 120), st.booleans())
def test_no_table_is_wider_than_100_columns_and_no_number_is_lost(columns, letters, has_parameters):
    names = {"scenario": ["s" * letters] * 2, "variable": ["v" * letters, "w"], "label": ["word " * letters, ""]}
    names |= {"parameter": ["p" * letters, "q"]} if has_parameters else {}
    numbers = {f"c{column}": [1000.5 + column, 2000.5 + column] for column in range(columns)}
    text = render(pd.DataFrame(names | numbers))
    assert max(map(len, text.splitlines())) <= 100
    assert all(text.count(f"{value:,.1f}") == 1 for values in numbers.values() for value in values)


def test_a_summary_features_what_responds_in_the_period_when_it_does(cli):
    equations = "\\n".join([*(f"still{number} = 1" for number in range(12)), "moved = 10 * x"])
    keys = f'periods = [1, 30]\nequations = "{equations}"\nseries = {{ x = 1 }}\nscenarios.jolt = {{ "x.17" = 2 }}'
    Path("m.toml").write_text(f'format = 1\nkind = "equations"\n{keys}\n')
    shown = cli("run", "m.toml").out
    assert ["moved", "17", "10.00", "10.00"] in [line.split() for line in shown.splitlines()]
    assert "No scenario moves still0" in shown


def test_h_is_short_for_help_on_every_command(cli):
    for name in ["", *(command.name or command.callback.__name__ for command in app.registered_commands)]:
        assert cli(*name.split(), "-h").out.startswith("Usage: agjax")


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("swe", ["sweep"]),
        ("run w", ["wa-grains", "wool.toml"]),
        ("run wa-grains --scenario f", ["farm_cost"]),
        ("sweep m --va", ["--vary"]),
    ],
)
def test_the_tab_key(cli, monkeypatch, typed, offered):
    Path("wool.toml").touch()
    monkeypatch.setenv("_AGJAX_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"agjax {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    assert cli().out.split() == offered


def test_a_threshold_in_per_cent_of_results_in_per_cent(cli):
    options = [
        "nz-pastoral",
        "--of",
        "QW.1972",
        "--scenario",
        "drought",
        "--draws",
        "16",
        "--format",
        "csv",
        "--above",
        "20%",
    ]
    assert "p_above_20" in cli("uncertainty", *options, "--against", "base", "--percent").frame
    assert "is not a number" in cli("uncertainty", *options, "--below", "1,000").err
