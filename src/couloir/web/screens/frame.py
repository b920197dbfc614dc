"""The workbench's one page: the bar, the tabs and the map, which follow the open project."""

from collections.abc import Callable
from typing import Any

from nicegui import ui

from couloir.findings import InputError
from couloir.language import speak_everywhere, spoken, tongue_of, tr, trn
from couloir.report.style import ACCENT, BAD, GOOD
from couloir.web.bench import Bench
from couloir.web.desk import Desk
from couloir.web.editing import Key
from couloir.web.map_page import asset
from couloir.web.placing import place_of
from couloir.web.screens.data import data_tab, drop_zone
from couloir.web.screens.form import Form, complain
from couloir.web.screens.hazards import hazards_tab
from couloir.web.screens.map_pane import MapPane
from couloir.web.screens.measures import measures_tab
from couloir.web.screens.project import project_tab
from couloir.web.screens.results import results_tab
from couloir.web.screens.source import Source
from couloir.web.screens.start import start_screen
from couloir.web.screens.vulnerability import vulnerability_tab

_FORMS: dict[str, Callable[[Form], None]] = {
    "project": project_tab,
    "data": data_tab,
    "hazard": hazards_tab,
    "vulnerability": vulnerability_tab,
    "measure": measures_tab,
}
_SCROLL = """setTimeout(() => [".q-field--error", ".adder.pending", ".problem"]
  .flatMap((fault) => [...document.querySelectorAll(`.panel ${fault}`)])
  .find((each) => each.offsetParent)?.scrollIntoView({ block: "center", behavior: "smooth" }), 600)"""


def show(desk: Desk) -> None:
    if not desk.greeted and not desk.bench:
        speak_everywhere(tongue_of(ui.context.client.request.headers.get("accept-language", "")[:2]))
    desk.greeted = True
    ui.colors(primary=ACCENT, info=ACCENT, positive=GOOD, negative=BAD)
    ui.add_css(asset("workbench.css"))
    ui.run_javascript(f"document.documentElement.lang = '{spoken().language}'")
    _Frame(desk, desk.bench) if desk.bench else start_screen(desk)


def _unreadable(bench: Bench) -> str:
    if bench.document.can_undo:
        return tr("The project file is gone. Undo brings it back.")
    return tr("The project file cannot be read. Mend it in the tab File.")


class _Frame:
    def __init__(self, desk: Desk, bench: Bench) -> None:
        self._desk, self._bench, self._tongue = desk, bench, spoken()
        self._seen: dict[str, Any] = {"outside": bench.outside_changes}
        self._forms = {name: Form(bench, self._rebuild, self._edited) for name in _FORMS}
        self._panels, self._badges = dict[str, ui.element](), dict[str, ui.badge]()
        self._bar()
        with ui.element().classes("panes"):
            with ui.element().classes("left"):
                self._tabs_and_panels()
            with ui.element().classes("right"):
                self._map = MapPane(self._forms["measure"], self._drawn)
        self._follow()
        ui.timer(0.15, self._follow)

    def _bar(self) -> None:
        with ui.element().classes("bar"):
            if not self._desk.is_project:
                ui.button(icon="home", on_click=self._leave).props("flat round dense color=white").tooltip(
                    tr("Other projects")
                )
            ui.label("Couloir").classes("brand")
            self._title = ui.label().classes("title")
            ui.space()
            self._status = ui.label().classes("status")
            self._progress = (
                ui.linear_progress(show_value=False, size="8px")
                .props("color=white rounded instant-feedback")
                .classes("progress")
            )
            self._undo = ui.button(icon="undo", on_click=self._go_back).props("flat round dense color=white data-undo")
            self._undo.tooltip(tr("Undo the last change"))
            self._cancel = ui.button(tr("Cancel"), icon="stop", on_click=self._bench.cancel).props(
                "outline no-caps color=white data-cancel"
            )
            self._go = ui.button(tr("Run"), icon="play_arrow", on_click=self._run).props(
                "unelevated no-caps color=white text-color=primary data-run"
            )

    def _tabs_and_panels(self) -> None:
        titles = {
            "project": (tr("Project"), "tune"),
            "data": (tr("Data"), "layers"),
            "hazard": (tr("Hazards"), "landslide"),
            "vulnerability": (tr("Vulnerability"), "house"),
            "measure": (tr("Measures"), "shield"),
            "results": (tr("Results"), "bar_chart"),
            "file": (tr("File"), "code"),
        }
        with ui.tabs().props("dense no-caps active-color=primary align=justify") as self._tabs:
            for name, (title, icon) in titles.items():
                with ui.tab(name, title, icon).props(f"data-tab={name}"):
                    self._badges[name] = ui.badge(color="negative").props("floating rounded")
                    if name == "file":
                        self._warnings = ui.badge(color="amber", text_color="dark").props("floating rounded")
        self._tabs.value = "data"
        self._banner = ui.element().classes("problems banner")
        for name in titles:
            with ui.element().classes("panel").bind_visibility_from(self._tabs, "value", value=name):
                if name == "data":
                    drop_zone(self._forms[name])
                self._panels[name] = ui.element().classes("contents")
                if name == "file":
                    self._source = Source(self._bench)

    def _changed(self, what: str, value: Any) -> bool:
        before, self._seen[what] = self._seen.get(what, self), value
        return bool(before is not value and before != value)

    def _edited(self) -> None:
        """The form shows its own change already."""
        if "text" in self._seen:
            self._seen["text"] = self._bench.document.text

    def _rebuild(self) -> None:
        self._seen.pop("text", None)

    @property
    def _files(self) -> object:
        return self._bench.files, self._bench.checked.preview.files

    @property
    def _unsaved(self) -> str | None:
        """A tab that shows something else than the project holds."""
        tabs = (name for name, form in self._forms.items() if form.drafts)
        return next(tabs, "file" if self._source.is_unsaved else None)

    def _follow(self) -> None:
        bench = self._bench
        if self._desk.bench is not bench or spoken() != self._tongue:
            if self._changed("left", True):
                ui.navigate.reload()
            return
        if self._changed("outside", bench.outside_changes):
            ui.notify(tr("The project file was changed by another program. You now see that version."), type="info")
        # What a check finds out about the files can wait until the user leaves the field.
        in_use = any(form.in_use for form in self._forms.values())
        if self._changed("text", bench.document.text) or (self._seen["files"] != self._files and not in_use):
            self._build_forms()
        if self._changed("problems", (bench.checked.problems, bench.failure, bench.told)):
            self._show_problems()
        if self._changed("results", (bench.checked.summary, bench.is_current, bench.trial, self._map.variant)):
            with self._panels["results"].clear():
                results_tab(bench, self._map.variant, self._map.choose)
        if self._changed("notes", bench.checked.notes):
            self._show_notes()
        if self._changed("opened", bool(bench.checked.summary)) and bench.checked.current:
            self._tabs.value = self._map.view.value = "results"
        self._follow_bar()
        self._source.follow()
        self._map.follow()

    def _follow_bar(self) -> None:
        bench, problems = self._bench, len(self._bench.checked.problems)
        self._title.text = str(bench.document.get(("name",)) or bench.folder.name)
        self._undo.enabled = bench.document.can_undo
        self._progress.visible = self._cancel.visible = bool(bench.activity)
        self._go.visible = not bench.activity
        if not bench.activity and bench.is_checked:
            self._status.props(f"data-checks={bench.checks}")
        if bench.activity:
            self._status.text, done = bench.activity
            self._progress.value = done or 0
            self._progress.props(**{"add" if done is None else "remove": "indeterminate"})
        elif self._unsaved:
            self._status.text = tr("Not all is saved")
        elif not bench.is_checked:
            self._status.text = tr("Checking…")
        else:
            self._status.text = (
                trn("{count} problem", "{count} problems", problems) if problems else tr("Saved. No problems.")
            )

    def _build_forms(self) -> None:
        for name, form in self._forms.items():
            with self._panels[name].clear(), form.anew():
                if self._bench.document.tree is None:
                    ui.label(_unreadable(self._bench)).classes("empty")
                else:
                    _FORMS[name](form)
        self._seen.pop("problems", None)
        self._seen["files"] = self._files

    def _show_problems(self) -> None:
        tabs = {place: name for name, form in self._forms.items() for place in form.slots}
        counts = dict.fromkeys(self._badges, 0)
        for slot in (self._banner, *(slot for form in self._forms.values() for slot in form.slots.values())):
            if slot.default_slot.children:
                slot.clear()
        for problem in dict.fromkeys((*self._bench.checked.problems, *self._bench.failure)):
            place = place_of(problem, tabs) if problem in self._bench.checked.problems else None
            with self._forms[tabs[place]].slots[place] if place else self._banner:
                ui.label(problem.removeprefix(f"{self._bench.document.path.name}: ")).classes("problem")
            if place:
                counts[tabs[place]] += 1
                self._forms[tabs[place]].reveal(place.key)
        if self._bench.told:
            with self._banner:
                ui.label(self._bench.told).classes("warning")
        for name, badge in self._badges.items():
            badge.text, badge.visible = str(counts[name]), bool(counts[name])

    def _show_notes(self) -> None:
        notes = self._bench.checked.notes
        with self._panels["file"].clear():
            for note in notes:
                ui.label(note.text).classes("warning" if note.level == "warning" else "hint")
        count = sum(note.level == "warning" for note in notes)
        self._warnings.text, self._warnings.visible = str(count), bool(count)

    def _turn_to_problems(self) -> None:
        self._turn_to(next((name for name, badge in self._badges.items() if badge.visible), self._tabs.value))

    def _turn_to(self, tab: Any) -> None:
        """And to the first thing in it that is at fault."""
        self._tabs.value = tab
        self._tabs.client.run_javascript(_SCROLL)

    def _may_run(self) -> bool:
        for form in self._forms.values():
            form.save_all()
        if tab := self._unsaved:
            for form in self._forms.values():
                for key in form.drafts:
                    form.reveal(key)
            self._turn_to(tab)
            with self._tabs:
                complain(InputError(tr("What you typed here is not saved, so a run would not use it.")))
        return not tab

    async def _run(self) -> None:
        if not self._may_run():
            return
        if await self._bench.run():
            self._map.choose(None)
            self._tabs.value = self._map.view.value = "results"
        elif self._bench.failure:
            self._turn_to_problems()

    async def _drawn(self, key: Key) -> None:
        self._forms[key[0]].opened[key] = True
        if key[0] == "measure" and not self._may_run():
            return
        if key[0] == "measure" and await self._bench.try_measure(key[1]):
            self._tabs.value = "results"
            self._map.choose(key[1])
            if await self._bench.run():
                self._map.view.value = "results"
        else:
            self._turn_to(key[0])

    def _go_back(self) -> None:
        try:
            self._bench.edit(lambda document: document.undo())
        except InputError as error:
            complain(error)

    def _leave(self) -> None:
        if self._bench.activity:
            complain(InputError(tr("Wait for the run to end, or cancel it.")))
        else:
            self._desk.close()
