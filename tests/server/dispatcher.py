"""What a person does on the planner's page."""

import json
from contextlib import contextmanager

COMPILING = 240_000  # milliseconds
_SHOWN = "document.querySelector('#files a')?.href"


class Dispatcher:
    def __init__(self, page, server, plans):
        self.page, self.server, self.plans = page, server, plans

    def drop(self, *files):
        with self.page.expect_response("**/read"):
            self.page.set_input_files("#file", files)

    def fill(self, name, value):
        with self.page.expect_response("**/read"):
            field = self.page.locator(f"#fields [name='{name}']")
            field.fill(value)
            field.press("Tab")

    @contextmanager
    def new_plan(self):
        """Waits for another plan to be shown."""
        before = self.page.evaluate(_SHOWN)
        yield
        changed = f"before => {_SHOWN} != before || document.querySelector('#error').textContent"
        self.page.wait_for_function(changed, arg=before, timeout=COMPILING, polling=10)
        assert self.page.inner_text("#error") == ""

    def click(self, selector):
        with self.new_plan():
            self.page.click(selector)
        return self.solution

    @property
    def folder(self):
        return self.plans / self.page.url.partition("#")[2]

    @property
    def solution(self):
        return json.loads((self.folder / "solution.json").read_text("utf-8"))

    @property
    def ids(self):
        return [route["ids"] for route in self.solution["details"]]

    def route(self, index):
        return self.page.locator(f"#routes .route[data-picks='{index}']")

    def stop(self, route, index):
        return self.route(route).locator("li[data-node]").nth(index)

    def hold(self, stop, before):
        """Drags, and does not let go."""
        stop.scroll_into_view_if_needed()
        source, target, mouse = stop.bounding_box(), before.bounding_box(), self.page.mouse
        mouse.move(source["x"] + 10, source["y"] + 10)
        mouse.down()
        mouse.move(target["x"] + 40, target["y"] + 4, steps=3)

    def drag(self, stop, before):
        self.hold(stop, before)
        with self.new_plan():
            self.page.mouse.up()
