"""An owner at the page, without a browser: it sends what the page's script would, to the app's routes."""

import http.client
import json
from pathlib import Path
from urllib.parse import parse_qs, quote, urlsplit

from bs4 import BeautifulSoup


def value_of(field):
    if field.name == "select":
        option = field.find("option", selected=True) or field.find("option")
        return option.get("value", option.text)
    return ("on" if field.has_attr("checked") else "") if field.get("type") == "checkbox" else field.get("value", "")


def label_of(element):
    label = element.find_parent("label")
    own = element.get("aria-label") or (element.text if element.name == "button" else None)
    return own or ("".join(label.find_all(string=True, recursive=False)).strip() if label else "")


class Owner:
    def __init__(self, address):
        self.address = address
        self.port = urlsplit(address).port
        self.token = parse_qs(urlsplit(address).query)["token"][0]
        self.screen, self.version, self.view, self.typed = "orders", "", {}, {}
        self.said = self.asked = self.undo = ""
        self.page, self.marked, self.agrees = None, {}, True

    def request(self, method, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        headers = {"x-token": self.token} | {key.replace("_", "-"): value for key, value in headers.items()}
        connection.request(method, path, body, headers)
        response = connection.getresponse()
        text = response.read().decode()
        connection.close()
        return response.status, text

    def ask(self, name, **form):
        sent = {"screen": self.screen, "version": self.version, **self.view, **self.typed, **form}
        status, text = self.request("POST", f"/do/{name}", json.dumps(sent))
        assert status in (200, 400), text
        return json.loads(text)

    @property
    def text(self):
        return " ".join(self.page.get_text(" ").split())

    def open(self, screen="orders", **view):
        answer = self.ask(screen, **view)
        self.said, self.marked = answer.get("error") or answer.get("said", ""), answer.get("fields", {})
        if "html" in answer:
            self.screen, self.version, self.view = answer["screen"], answer["version"], answer["view"]
            self.page = BeautifulSoup(answer["html"], "html.parser")
            kept = {field["name"] for field in self.page.select("[name]:not([data-keep], [type=range])")}
            self.typed = {name: text for name, text in self.typed.items() if name not in kept}
        return self

    def fields(self):
        shown = {field["name"]: value_of(field) for field in self.page.select("[name]")}
        return shown | {name: text for name, text in self.typed.items() if name in shown}

    def field(self, label):
        return next(field["name"] for field in self.page.select("[name]") if label_of(field) == label)

    def shown(self, label):
        return self.fields()[self.field(label)]

    def type(self, texts):
        self.typed |= {self.field(label): str(text) for label, text in texts.items()}
        return self

    def send(self, name, **form):
        answer = self.ask(name, **self.fields() | form)
        self.asked = answer.get("confirm", "")
        if self.asked and self.agrees:
            answer = self.ask(name, **self.fields() | form, confirmed=True)
        self.said, self.marked = answer.get("error") or answer.get("said", ""), answer.get("fields", {})
        self.typed |= answer.get("fill", {})
        if "next" in answer:
            self.typed = {key: text for key, text in self.typed.items() if not key.startswith(tuple(answer["saved"]))}
            self.view |= answer["view"]
            self.undo = answer["undo"]
            self.open(answer["next"])
            self.said = f"{answer['said']} {self.said}".strip()
        return self

    def buttons(self, words=""):
        return [button for button in self.page.find_all("button") if label_of(button).startswith(words)]

    def click(self, button):
        source = button if button.has_attr("data-do") else button.find_parent("form")
        name, value = source["data-do"], source.get("value", source.get("data-value", ""))
        if name == "day":
            return self.open(first=value.split("..")[0], last=value.split("..")[-1])
        if name in ("orders", "sales", "prices", "sheets"):
            return self.open(name, **{"sheets": value} if value else {})
        return self.send(name, value=value)

    def press(self, words):
        assert self.buttons(words), self.text
        return self.click(self.buttons(words)[0])

    def drop(self, *files):
        tickets = []
        for file in files:
            name, data = file if isinstance(file, tuple) else (Path(file).name, Path(file).read_bytes())
            answer = json.loads(self.request("POST", f"/export?name={quote(name, safe='')}", data)[1])
            if "error" in answer:
                self.said = answer["error"]
                return self
            tickets.append(answer["ticket"])
        return self.send("drop", value=" ".join(tickets))

    def orders(self, day=0, column="input"):
        rows = self.page.select("[data-day]")[day].select("[data-place]")
        fields = self.fields()
        cells = {row["data-name"]: row.select_one(column) for row in rows}
        return {name: float(fields[cell["name"]] if column == "input" else cell.text) for name, cell in cells.items()}

    def sheets(self):
        return {sheet["data-file"]: json.loads(sheet["data-forms"])["csv"] for sheet in self.page.select("article")}

    def fill_costs(self, more=None):
        self.press("Fill empty costs").type(more or {}).press("Save")
        assert self.screen == "orders", (self.said, self.marked)
        return self
