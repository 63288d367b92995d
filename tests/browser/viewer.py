"""A viewer that speaks Streamlit's protocol with no browser, so that many of them leave the cores to the server."""

import secrets
import time
from collections.abc import Callable
from typing import Any

import requests
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.sync.client import connect

from latent_atlas.ui.identity import COOKIE
from latent_atlas.ui.live import POLL_SECONDS

TIMEOUT_SECONDS = 300


class Viewer:
    def __init__(self, url: str) -> None:
        self.url, self.page, self.query, self.session, self._page_hash = url, "", "", "", ""
        self.errors: list[str] = []
        self._elements: dict[tuple[int, ...], Any] = {}
        self._finding: tuple[int, ...] = ()
        self._polled: set[str] = set()
        self._held: dict[str, WidgetState] = {}
        self.socket = connect(
            f"ws{url.removeprefix('http')}/_stcore/stream",
            additional_headers={"Cookie": f"{COOKIE}={secrets.token_hex(16)}", "Origin": url},
            max_size=None,
            proxy=None,
            ping_interval=None,
        ).__enter__()

    def _run(self, fragment: str = "") -> None:
        asked = BackMsg()
        state = asked.rerun_script
        state.page_name, state.query_string, state.fragment_id = self.page, self.query, fragment
        state.is_auto_rerun, state.page_script_hash = bool(fragment), self._page_hash
        state.widget_states.widgets.extend(self._held.values())
        self._held = {key: held for key, held in self._held.items() if held.HasField("file_uploader_state_value")}
        self.socket.send(asked.SerializeToString())
        while True:
            message = ForwardMsg.FromString(self.socket.recv(TIMEOUT_SECONDS))
            match message.WhichOneof("type"):
                case "navigation":
                    self._page_hash = message.navigation.page_script_hash
                case "new_session" if not message.metadata.run.fragment_ids:
                    self.session = message.new_session.initialize.session_id or self.session
                    self._elements, self._polled = {}, set()
                case "page_info_changed":
                    self.query = message.page_info_changed.query_string
                case "auto_rerun":
                    self._polled.add(message.auto_rerun.fragment_id)
                case "delta":
                    self._place(tuple(message.metadata.delta_path), message.delta)
                case "script_finished" if message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN:
                    return

    def _place(self, path: tuple[int, ...], delta: Any) -> None:
        if delta.add_block.id.endswith("-finding") and "part-" not in delta.add_block.id:
            self._finding = path
        element = self._elements[path] = delta.new_element
        if element.HasField("exception") or element.alert.format == element.alert.ERROR:
            self.errors.append(f"{self.page}?{self.query}: {element.exception.message}{element.alert.body}")

    def widget(self, kind: str, label: str) -> Any:
        return next(found for e in self._elements.values() if (found := getattr(e, kind)).label.startswith(label))

    @property
    def finding(self) -> str:
        """Empty until it is for the settings in force."""
        texts = {path: element.markdown.body for path, element in self._elements.items()}
        if not self._finding or any("Out of date" in text for text in texts.values()):
            return ""
        return "".join(text for path, text in texts.items() if path[: len(self._finding)] == self._finding)

    def wait(self, done: Callable[[], Any]) -> None:
        """Asking for progress as a browser does. An error ends the wait too."""
        errors, deadline = len(self.errors), time.monotonic() + TIMEOUT_SECONDS
        while not done() and len(self.errors) == errors:
            if time.monotonic() > deadline:
                self.errors.append(f"{self.page}?{self.query}: no answer")
            time.sleep(POLL_SECONDS)
            for fragment in list(self._polled):
                if fragment in self._polled:
                    self._run(fragment)

    def go(self, address: str) -> None:
        self.page, _, self.query = address.partition("?")
        self._held, self._page_hash = {}, ""
        self._run()

    def slide(self, label: str, stop: str) -> None:
        state = self._held["slider"] = WidgetState(id=self.widget("slider", label).id)
        state.string_array_value.data.append(stop)
        self._run()

    def press(self, label: str) -> None:
        self._held["button"] = WidgetState(id=self.widget("button", label).id, trigger_value=True)
        self._run()

    def upload(self, label: str, name: str, content: bytes) -> None:
        """It needs a server with XSRF protection off."""
        with requests.Session() as http:
            http.trust_env, folder = False, f"{self.url}/_stcore/upload_file/{self.session}"
            for old in self._held.get("upload", WidgetState()).file_uploader_state_value.uploaded_file_info:
                http.delete(f"{folder}/{old.file_id}").raise_for_status()
            http.put(f"{folder}/{name}", files={"file": (name, content)}).raise_for_status()
        state = self._held["upload"] = WidgetState(id=self.widget("file_uploader", label).id)
        state.file_uploader_state_value.uploaded_file_info.add(file_id=name, name=name, size=len(content))
        self._run()
