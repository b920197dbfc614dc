"""The map beside the tabs, with its tools."""

import json
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from nicegui import ui

from couloir.files.crs import crs_name
from couloir.findings import InputError
from couloir.language import tr
from couloir.web.editing import Key
from couloir.web.screens.drawing import TOOLS, describe, hazards_for, shape_of
from couloir.web.screens.form import Form, complain
from couloir.web.screens.words import label_of_name

_RELAY = """<script>
addEventListener("message", ({ source, data }) => {
  if (source === document.querySelector("iframe")?.contentWindow) emitEvent("map", data);
});
</script>"""


class MapPane:
    """`drawn` is told of a new hazard or measure."""

    def __init__(self, form: Form, drawn: Callable[[Key], Awaitable[None]]) -> None:
        self._form, self._drawn, self._tool = form, drawn, ""
        self._shown: Any = None
        self._loads, self._ready = 0, False
        self._chosen: str | None = None
        self._asked: str | None = None
        self._on_map: str | None = None
        ui.add_body_html(_RELAY)
        ui.on("map", self._heard)
        with ui.element().classes("map-bar"):
            views = {"inputs": tr("Inputs"), "results": tr("Risk map"), "report": tr("Report")}
            self.view = ui.toggle(views, value="inputs", on_change=self._stop).props(
                "no-caps unelevated dense padding='4px 12px'"
            )
            ui.space()
            with ui.element().classes("row items-center no-wrap"):
                ui.label(tr("Draw:")).classes("hint q-mr-xs")
                for name, tool in TOOLS.items():
                    button = ui.button(tr(tool.label), icon=tool.icon, on_click=partial(self._start, name))
                    button.props(f"flat dense no-caps no-wrap data-tool={name}").classes("tool")
            with ui.element().classes("drawing-bar") as self._drawing:
                ui.label(tr("Click the corners. Double-click the last one.")).classes("instruction")
                ui.button(tr("Finish"), on_click=lambda: self._send("finish")).props(
                    "unelevated dense no-caps padding='4px 12px'"
                )
                ui.button(tr("Cancel"), on_click=self._stop).props("flat dense no-caps")
        self._stale = ui.label(tr("Out of date: this shows the last run.")).classes("warning stale")
        self._other = ui.label().classes("warning other-variant")
        self._empty = ui.label().classes("empty")
        self._frame = ui.element("iframe").props("sandbox=allow-scripts title=map")
        self.follow()

    @property
    def variant(self) -> str | None:
        """The one that the user looks at: by default the best."""
        summary = self._form.bench.checked.summary or {}
        return self._chosen if self._chosen in summary.get("variants", ()) else summary.get("best_variant")

    def follow(self) -> None:
        bench, view = self._form.bench, self.view.value
        checked = bench.checked
        content = checked.preview.map if view == "inputs" else checked.summary
        self._drawing.visible = bool(self._tool)
        self._frame.visible, self._empty.visible = bool(content), not content
        self._stale.visible = bool(content) and view != "inputs" and not bench.is_current
        waiting = (
            tr("The map shows your files once you have chosen them.")
            if bench.is_checked
            else tr("Reading the project…")
        )
        self._empty.text = waiting if view == "inputs" else tr("No results yet. Press Run.")
        if content and not self._tool and (view, content) != self._shown:
            self._shown, self._loads, self._ready = (view, content), self._loads + 1, False
            self._frame.props(f"src=/frame/{view}?{self._loads}")
            self._asked = self._on_map = None
        if view == "results" and self._ready and self._asked != self.variant:
            self._asked, self._on_map = self.variant, None
            self._send("variant", self.variant)
        self._other.visible = self._on_map not in (None, self.variant)
        self._other.text = tr(
            "The map does not hold this variant. It shows: {variant}.", variant=label_of_name(self._on_map or "")
        )

    def choose(self, variant: str | None) -> None:
        self._chosen = variant

    def _send(self, action: str, argument: Any = None) -> None:
        message = json.dumps({"action": action, "with": argument})
        self._frame.client.run_javascript(f"document.querySelector('iframe').contentWindow.postMessage({message}, '*')")

    def _start(self, name: str) -> None:
        checked, tool = self._form.bench.checked, TOOLS[name]
        if not (checked.preview.map or {}).get("terrain"):
            complain(InputError(tr("Choose a terrain model in the tab Data first.")))
        elif tool.measure and not hazards_for(self._form, tool):
            complain(InputError(tr("This acts on a simulated hazard. Draw its source area or its release area first.")))
        else:
            # The last run's map may lie in another coordinate system, or have none.
            if (
                self.view.value == "report"
                or (checked.summary or {}).get("crs") != (checked.preview.crs and crs_name(checked.preview.crs))
                or not self._ready
            ):
                self.view.value = "inputs"
                self.follow()
            self._tool = name
            self._send("draw", tool.is_area)

    def _stop(self) -> None:
        self._tool = ""
        self._send("clear")

    async def _heard(self, event: Any) -> None:
        message = event.args if isinstance(event.args, dict) else {}
        if "ready" in message:
            self._ready = True
            if self._tool:
                self._send("draw", TOOLS[self._tool].is_area)
        elif isinstance(message.get("variant"), str):
            self._on_map = message["variant"]
            if message.get("byUser"):
                self._chosen = self._asked = self._on_map
        elif "drawn" in message and self._tool:
            key = None
            try:
                key = await describe(self._form, self._tool, shape_of(TOOLS[self._tool], message["drawn"]))
            except InputError as error:
                complain(error)
            if key is None:
                self._stop()
            else:
                self._tool = ""
                await self._drawn(key)
