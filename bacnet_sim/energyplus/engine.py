"""Runs EnergyPlus a step at a time. It insists on owning the loop, so it gets a thread."""

import re
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bacnet_sim.description import Floats
from bacnet_sim.plant import PlantError

WEATHER_FILE_RUN = 3  # as opposed to a sizing run

Variable = tuple[str, str]  # a name, and the key of what it describes; no key for a meter
Actuator = tuple[str, str, str]


def load_api() -> Any:
    try:
        from pyenergyplus.api import EnergyPlusAPI

        return EnergyPlusAPI()
    except (ImportError, OSError) as error:
        raise PlantError(
            f"EnergyPlus is not available ({error}); it comes with our [energyplus] extra"
        ) from None


def run_quietly(api: Any, state: Any, folder: Path, arguments: Sequence[object]) -> None:
    api.runtime.set_console_output_status(state, False)
    if api.runtime.run_energyplus(state, ["-d", str(folder), *map(str, arguments)]):
        report = folder / "eplusout.err"
        text = report.read_text(errors="replace") if report.exists() else ""
        causes = re.findall(r"\*\*\s*(?:Severe|Fatal)\s*\*\*\s*(.*)", text)
        raise PlantError(f"EnergyPlus failed: {'; '.join(causes[:3]) or 'it gave no reason'}")


class Engine:
    def __init__(
        self, model: Path, weather: Path, variables: list[Variable], actuators: list[Actuator]
    ) -> None:
        """Returns after sizing, warm-up and the first step."""
        self._api, self._variables, self._actuators = load_api(), variables, actuators
        self.values: Floats = np.zeros(len(variables))
        self._commands = [np.nan] * len(actuators)
        self._readers: list[tuple[Any, int]] = []
        self._handles: list[int] = []
        self._go, self._done = threading.Semaphore(0), threading.Semaphore(0)
        self._failure: Exception | None = None
        self._closing = False
        self._thread = threading.Thread(target=self._run, args=(model, weather), daemon=True)
        self._thread.start()
        self._wait()

    def step(self, commands: Floats) -> None:
        """One minute, with a value for each actuator; NaN leaves it to EnergyPlus."""
        self._commands = commands.tolist()
        self._go.release()
        self._wait()

    def close(self) -> None:
        self._closing = True
        self._go.release()
        self._thread.join()

    def _wait(self) -> None:
        if self._failure is None:
            self._done.acquire()
        if self._failure is not None:
            raise self._failure

    def _run(self, model: Path, weather: Path) -> None:
        api = self._api
        state = api.state_manager.new_state()
        try:
            for name, key in self._variables:
                if key:
                    api.exchange.request_variable(state, name, key)
            # Set only once in a step, the flow actuators are ignored without a word.
            api.runtime.callback_inside_system_iteration_loop(state, self._actuate)
            api.runtime.callback_begin_system_timestep_before_predictor(state, self._actuate)
            api.runtime.callback_end_zone_timestep_after_zone_reporting(state, self._after_step)
            run_quietly(api, state, model.parent, ["-w", weather, model])
            raise PlantError("EnergyPlus has reached the end of its run")
        except Exception as error:
            self._failure = self._failure or error
        finally:
            api.state_manager.delete_state(state)
            self._done.release()

    def _actuate(self, state: Any) -> None:
        exchange = self._api.exchange
        for handle, value in zip(self._handles, self._commands, strict=False):
            if value == value:
                exchange.set_actuator_value(state, handle, value)
            else:
                exchange.reset_actuator(state, handle)

    def _after_step(self, state: Any) -> None:
        exchange = self._api.exchange
        if exchange.warmup_flag(state) or exchange.kind_of_sim(state) != WEATHER_FILE_RUN:
            return
        if not (self._closing or self._failure):
            try:
                self._readers = self._readers or self._connect(state)
                self.values = np.array([read(state, handle) for read, handle in self._readers])
            except Exception as error:  # ctypes would swallow it
                self._failure = error
            else:
                self._done.release()
                self._go.acquire()
        if self._closing or self._failure:
            self._api.runtime.stop_simulation(state)

    def _connect(self, state: Any) -> list[tuple[Any, int]]:
        exchange = self._api.exchange
        readers = [
            (exchange.get_variable_value, exchange.get_variable_handle(state, name, key))
            if key
            else (exchange.get_meter_value, exchange.get_meter_handle(state, name))
            for name, key in self._variables
        ]
        self._handles = [exchange.get_actuator_handle(state, *item) for item in self._actuators]
        handles = [*(handle for _, handle in readers), *self._handles]
        for wanted, handle in zip([*self._variables, *self._actuators], handles, strict=True):
            if handle < 0:
                raise PlantError(f"the model has no {' of '.join(wanted)}")
        return readers
