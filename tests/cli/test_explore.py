"""The page, in a real browser, and what its server refuses."""

import http.client
import json
import threading
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import agjax
from agjax.files.studies import starters
from agjax.reporting.explorer.server import Server
from agjax.reporting.pages.parts import Caveats
from benchmarks.browser import IS_REDRAWN, exploring
from tests.support import slow

VIEWS = ("gains", "picture", "sureness", "tornado", "sweep")
PATIENCE = 120_000  # milliseconds


def shown(page, name):
    page.wait_for_selector(IS_REDRAWN, state="attached")
    return page.locator(f'tr[data-name="{name}"] .n').all_inner_texts()


def printed(cli, name, *arguments):
    return next(
        line.split()[-1] for line in cli("run", *arguments, "--of", name).out.splitlines() if line.startswith(name)
    )


def downloaded(page, what):
    with page.expect_download() as download:
        page.click(f"[data-download={what}]")
    download.value.save_as(download.value.suggested_filename)
    return Path(download.value.suggested_filename)


def test_a_reader_moves_a_slider_uploads_workbooks_and_downloads_the_results(browser, cli):
    cli("new", "good.xlsx")
    book = openpyxl.load_workbook("good.xlsx")
    book["markets"]["E2"] = "steep"
    book.save("bad.xlsx")
    with exploring("wa-grains") as address:
        page = browser.new_page()
        page.set_default_timeout(PATIENCE)
        requested, faults = [], []
        page.on("request", lambda request: requested.append(request.url))
        page.on("pageerror", lambda error: faults.append(error))
        page.goto(address)
        stated = printed(cli, "surplus.farm", "wa-grains", "--scenario", "farm_cost")
        assert shown(page, "surplus.farm") == [stated]

        page.click("#pin")
        page.locator('[data-key="base:demand_elasticity.wheat_export"] [type=range]').fill("-3")
        page.locator('[data-key^="scenario:"] [type=number]').fill("-0.015")
        changes = ["--set", "demand_elasticity.wheat_export=-3", "--set", "supply_shift.farm_variable_inputs=-0.015"]
        moved = printed(cli, "surplus.farm", "wa-grains", "--scenario", "farm_cost", *changes)
        assert shown(page, "surplus.farm")[:2] == [moved, stated] and moved != stated

        results = pd.read_excel(downloaded(page, "results"), engine="openpyxl").set_index(["scenario", "variable"])
        assert f"{results['value']['farm_cost', 'surplus.farm']:#.4g}" == moved
        assert "Changed from the model file" in results["notice"].iloc[0]
        assert printed(cli, "surplus.farm", downloaded(page, "model"), "--scenario", "farm_cost") == moved
        assert downloaded(page, "chart").read_bytes().startswith(b"\x89PNG")

        page.set_input_files("#upload", "bad.xlsx")
        error = page.wait_for_selector("#error:not([hidden])").inner_text()
        assert "bad.xlsx" in error and "sheet markets" in error and "E2" in error and "steep" in error
        page.set_input_files("#upload", "good.xlsx")
        page.wait_for_selector("h1:has-text('A small beef chain')")
        assert shown(page, "surplus.graziers") == [
            printed(cli, "surplus.graziers", "good.xlsx", "--scenario", "research")
        ]
        assert "The answer" in downloaded(page, "report").read_text(encoding="utf-8")

        page.locator('[data-key="base:supply_elasticity.cattle"] [type=number]').fill("-1")
        assert "must be zero or positive" in page.wait_for_selector("#error:not([hidden])").inner_text()
        assert shown(page, "surplus.graziers") == []
    assert faults == [] and all(url.startswith((address, "blob:", "data:")) for url in requested)


class Client:
    def __init__(self, server):
        self.server = server
        self.host = server.hosts[0]

    def send(self, path, body=None, **headers):
        connection = http.client.HTTPConnection(self.host)
        usual = {"Host": self.host, "Origin": f"http://{self.host}", "X-File-Name": "m.toml"}
        sent = {name: value for name, value in (usual | headers).items() if value}
        connection.request("GET" if body is None else "POST", path, body, sent)
        reply = connection.getresponse()
        return reply.status, reply.read().decode(errors="replace")

    def ask(self, path, **request):
        status, text = self.send(path, json.dumps(request))
        assert status == 200, text
        return text


@pytest.fixture
def serve():
    servers = []

    def started(model):
        servers.append(Server(model, 0, Caveats()))
        threading.Thread(target=servers[-1].run, args=[False], daemon=True).start()
        return Client(servers[-1])

    yield started
    for server in servers:
        server.shutdown()


@pytest.mark.parametrize("kind", ["edm", "equations", "regimes", slow("herd"), slow("cge")])
def test_every_tab_works_for_every_family_with_every_slider_moved(kind, serve):
    client = serve(agjax.load(starters()[kind]))
    assert 'type="range"' in client.ask("/controls")
    exhibit = client.server.explorer._exhibit({})
    _, sliders = exhibit.as_stated(exhibit.first_scenario)
    values = {slider.key: slider.start + 0.02 * (slider.high - slider.start) for slider in sliders}
    assert client.ask("/view", view="gains", values=values) != client.ask("/view", view="gains")
    for view in VIEWS[1:]:
        assert "<img" in client.ask("/view", view=view, values=values), view


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_other_hosts_and_origins_are_refused(beef, serve, headers):
    client = serve(beef)
    assert client.server.server_address[0] == "127.0.0.1" and client.send("/progress")[0] == 200
    assert client.send("/progress", **headers)[0] == client.send("/controls", "{}", **headers)[0] == 403
    assert client.send("/controls", "{}", Origin=None)[0] == 403


@pytest.mark.parametrize("key", ['data = "{}"', 'data = [{{ file = "{}" }}]'])
def test_an_uploaded_model_reads_no_other_file(beef, serve, tmp_path, key):
    private = tmp_path / "private.csv"
    private.write_text("year,x\n1,31415\n")
    text = f'format = 1\nkind = "equations"\nperiods = [1, 1]\nequations = "y = x"\n{key.format(private.as_posix())}\n'
    status, reply = serve(beef).send("/upload", text)
    assert status == 422 and "may read no other file" in reply


def test_an_uploads_text_stays_text_and_a_bad_request_is_said_plainly(beef, beef_text, serve):
    client = serve(beef)
    tag = "<img src=x onerror=alert(1)>"
    labels = f'[labels]\n"surplus.*" = "{tag}"\n"*_elasticity.*" = "{tag}"\n"scenarios.*" = "{tag}"\n'
    _, number = client.send("/upload", beef_text.replace("A small beef chain", tag) + labels)
    for text in (client.ask("/controls", model=number), client.ask("/view", model=number, view="gains", pinned={})):
        assert "&lt;img src=x" in text and tag not in text
    for body in ("[", "3", '{"view": "x"}', '{"values": {"x": 1}}', '{"model": "99"}', '{"values": 3}'):
        assert client.send("/view", body)[0] == 422
    assert client.send("/../pyproject.toml")[0] == 404
    with pytest.raises(agjax.InputError, match="cannot be used"):
        Server(beef, client.server.server_address[1], Caveats())
