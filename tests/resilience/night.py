"""One bad night: a run is measured once in peace, then again under kills and faults, and the two are compared."""

import contextlib
import hashlib
import random
import signal
import threading
import time
import traceback
from collections import Counter

from giteki import BenchError, Cancelled, Client, DaemonUnavailable, InputError, RunHandle
from giteki_protocols.errors import GitekiError
from giteki_protocols.quantities import parse_quantity
from giteki_sim.fronts import FRONTS
from giteki_sim.racks import RACKS
from giteki_sim.scenarios import scenarios
from giteki_sim.simulator import Simulator
from tests.benches import edited
from tests.resilience.labs import PATIENCE_S, laboratory
from tests.resilience.storm import Storm

_TIMEOUT_S = 1.0
_VARIANTS = {
    "link": ("tcp", *sorted(FRONTS)),
    "chamber": ("espec", "espec-serial", "watlow"),
    "antenna": ("port", "integral"),
}
_MOST_REFUSALS = 40


class Broken(Exception):
    """A promise that was not kept."""

    def __init__(self, promise, detail):
        super().__init__(f"{promise}: {detail}")
        self.promise = promise


def _defects(standard, rng):
    """Each is far over its limit, so that noise cannot move a verdict."""
    scenario = Simulator(standard).scenario
    frequencies = scenario.declaration()["frequencies"]
    carrier_hz = parse_quantity(frequencies[len(frequencies) // 2], "Hz")
    offered = {
        "frequency_error_ppm": 70,
        "power_error_db": 3,
        "spur": f"{1.13 * carrier_hz:.0f}:-5",
        "rx_spur": f"{0.87 * carrier_hz:.0f}:-10",
        "pause_s": 0.02,
        "sense_level_dbm": -50,
        "carrier_off_dbm": -15,
        "cold_shift_ppm": 20_000,
        "vibration_shift_ppm": 20_000,
    }
    return {
        key: value for key, value in offered.items() if key in scenario.truth_type.model_fields and rng.random() < 0.6
    }


def _patiently(call, *arguments):
    """On a loaded machine the short timeouts run out by themselves."""
    for _ in range(_MOST_REFUSALS):
        with contextlib.suppress(BenchError):
            return call(*arguments)
    return call(*arguments)


def live_through(standard, seed, quick=False):
    """Returns the night's tally, in which `broken` names any promise that was not kept."""
    rng = random.Random(f"{standard} {seed}")
    known = scenarios()[standard].truth_type.model_fields
    bench = {key: rng.choice(choices) for key, choices in _VARIANTS.items() if key in known}
    planted = {"declared_purpose": "design", **bench, **_defects(standard, rng)}
    for rack in rng.sample(sorted(RACKS), len(RACKS)):
        with laboratory(standard, seed=seed, rack=rack, timeout_s=_TIMEOUT_S, **planted) as lab:
            night = Night(lab, rng)
            if items := night.choose_items(seed, quick):
                record = {"standard": standard, "seed": seed, "rack": rack, **bench, "items": items}
                record |= night.judge(items, *((3, 6) if quick else (8, 28)))
                record["doubts"] = sorted(night.doubts)
                return record | {"counts": dict(night.counts), "faults": dict(lab.faults.struck)}
    raise AssertionError(f"no rack covers {standard}")


class Night:
    def __init__(self, lab, rng):
        self.lab, self.rng = lab, rng
        self.counts, self.doubts = Counter(), set()
        self._storm = Storm(lab, rng)
        self._keys = []
        self._announced, self._listeners = [], []
        self._stored = []

    def log(self):
        return self.lab.stderr + "".join(file.read_text(encoding="utf-8") for file in self.lab.data.glob("*.log"))

    def choose_items(self, seed, quick):
        """Two of them, in turn from seed to seed, or else the quickest. None, if this rack cannot run them all."""
        plan = _patiently(self.lab.client.plan, self.lab.equipment)
        if plan["not_run"]:
            return []
        steps = plan["steps"]
        items = list(dict.fromkeys(step["item"] for step in steps if step["instruments"]))
        if quick:
            return [min(items, key=lambda item: sum(step["estimate_s"] for step in steps if step["item"] == item))]
        return list(dict.fromkeys(items[(2 * seed + index) % len(items)] for index in range(2)))

    def judge(self, items, upsets, faults):
        try:
            self._live(items, upsets, faults)
        except Broken as broken:
            return {"broken": broken.promise, "detail": str(broken), "log": self.log()[-6000:]}
        except (GitekiError, AssertionError):
            return {"broken": "error", "detail": traceback.format_exc(), "log": self.log()[-6000:]}
        return {}

    def _live(self, items, upsets, faults):
        lab = self.lab
        steps = _patiently(lab.client.plan, lab.equipment, items)["steps"]
        if not any({"chamber", "vibration-table"} & step["instruments"].keys() for step in steps):
            with edited(lab.equipment) as equipment:
                equipment["purpose"] = "unit"
        self._keys = [step["key"] for step in _patiently(lab.client.plan, lab.equipment, items)["steps"]]
        self._listen()
        self._storm.survey()
        calm = self._see_through(_patiently(lab.run, *items).id)
        lab.simulator.world.radio.table.shaken = False  # Both runs begin with a radio that has taken no damage.
        self._storm.break_out(upsets, faults)
        run_id = _patiently(lab.run, *items).id
        stormy = self._see_through(run_id)
        header = lab.client.call("run.header", run_id)
        if (status := lab.end(signal.SIGTERM)) != 0:
            raise Broken("error", f"the daemon ended with status {status}")
        self._after_death()
        self._compare(calm, stormy, header)

    def _listen(self):
        def listen():
            with contextlib.suppress(DaemonUnavailable, Cancelled), Client(self.lab.address) as client:
                for event in client.subscribe("results"):
                    if event.payload:
                        self._announced.append(event.payload)
                        self._storm.steps_done = self._keys.index(event.payload["step"]) + 1

        self._listeners.append(threading.Thread(target=listen, daemon=True))
        self._listeners[-1].start()

    def _see_through(self, run_id):
        """As an operator would: restart the daemon, mend the bench and resume, until the run has finished."""
        lab, refusals = self.lab, 0
        while True:
            try:
                if not lab.pid:
                    self._restart()
                    continue
                result = self._follow(RunHandle(lab.client, run_id))
                self._require_nothing_on()
                if result["state"] == "finished":
                    lab.mend()
                    time.sleep(0.05)  # A kill that was already on its way.
                    return RunHandle(lab.client, run_id).result()
                if "bug" in result["message"]:
                    raise Broken("error", result["message"])
                lab.client.resume(run_id)
                self.counts["resumes"] += 1
            except (DaemonUnavailable, Cancelled):
                self._mourn()
            except (BenchError, InputError) as refusal:
                refusals += 1
                if refusals > _MOST_REFUSALS:
                    raise Broken("hang", f"it cannot be resumed: {refusal}") from None
                time.sleep(0.1)

    def _follow(self, run):
        """Until it ends or pauses."""
        lab, commands, heard_s = self.lab, None, 0.0
        while not run.ended(0.05):
            if commands != lab.faults.commands:
                commands, heard_s = lab.faults.commands, time.monotonic()
            elif time.monotonic() - heard_s > PATIENCE_S:
                raise Broken("hang", lab.client.status()["run"])
            elif (lab.client.status()["run"] or {}).get("state") == "paused":
                break
            while not self._storm.orders.empty():
                with contextlib.suppress(InputError):  # The run has just ended.
                    getattr(lab.client, order := self._storm.orders.get())()
                    self.counts[f"{order}s"] += 1
                    if order == "abort":
                        lab.client.abort()
        return run.result()

    def _mourn(self):
        try:
            status = self.lab.wait_for_end()
        except AssertionError:
            raise Broken("hang", "the daemon neither answers nor ends") from None
        if status not in (0, -signal.SIGKILL, -signal.SIGTERM):
            raise Broken("error", f"the daemon ended with status {status}")
        self.counts["kills" if status == -signal.SIGKILL else "terminations"] += 1
        self._after_death()

    def _after_death(self):
        lab = self.lab
        on, journalled = lab.left_on(), lab.journalled()
        self.counts["deaths with something on"] += bool(on)
        if on - journalled:
            raise Broken("left on", f"{on - journalled} was on, and not in the journal")
        alarmed = {name for (name,) in lab.stored("SELECT key FROM notes WHERE topic = 'alarms'")}
        if lab.exit_status == 0 and on - alarmed:
            raise Broken("left on", f"{on - alarmed} was on after an orderly shutdown")
        rows = lab.stored("SELECT run, key, record FROM steps ORDER BY rowid")
        stored = [(run, key, hashlib.sha256(record).hexdigest()) for run, key, record in rows]
        if stored[: len(self._stored)] != self._stored:
            raise Broken("lost", "a step that had been stored has gone or changed")
        self._stored = stored

    def _restart(self):
        lab = self.lab
        if self.rng.random() < 0.15:  # In the middle of its recovery.
            lab.in_world(lambda: lab.faults.after(self.rng.randint(1, 30), lambda: self._storm.strike("kill")))
        if lab.start():
            self._listen()
            self._require_nothing_on()
        else:
            self._mourn()

    def _require_nothing_on(self):
        """Only an alarm excuses anything, and only until the instrument is mended."""
        lab = self.lab
        alarms = lab.client.status()["alarms"]
        if unexcused := lab.left_on() - {alarm["instrument"] for alarm in alarms if not alarm["safe"]}:
            raise Broken("left on", f"{unexcused}, with no alarm")
        lab.in_world(lambda: lab.faults.mend(for_good=False))
        deadline_s = time.monotonic() + PATIENCE_S
        while on := lab.left_on():
            if time.monotonic() > deadline_s:
                raise Broken("left on", f"{on}, although it can be reached again")
            lab.client.status()
            lab.in_world(lambda: lab.faults.mend(for_good=False))
            time.sleep(0.1)
        if alarms:
            self.counts["alarms"] += len(lab.client.acknowledge())

    def _compare(self, calm, stormy, stored):
        for listener in self._listeners:
            listener.join(PATIENCE_S)
        planned = [step["key"] for step in stored["header"]["plan"]]
        if stored["steps"] != planned:
            raise Broken("lost", f"{planned} were planned, and {stored['steps']} stored")
        announced = [each for each in self._announced if each["run"] == stormy["id"]]
        if repeated := [key for key, times in Counter(each["step"] for each in announced).items() if times > 1]:
            raise Broken("duplicated", repeated)
        for each in announced:
            if _outline(each["results"]) != _outline(_of_step(stormy, each["step"])):
                raise Broken("lost", f"{each['step']} is not stored as it was announced")
        if (at := (log := self.log()).find("Traceback")) >= 0:
            raise Broken("error", log[max(0, at - 300) : at + 4000])
        if harm := self.lab.simulator.world.radio.mishandled:
            raise Broken("harm", harm)
        self.counts["steps"] += len(planned)
        self.counts["attempts again"] += sum(entry["event"] == "fault" for entry in stormy["journal"])
        for key in planned:
            self._compare_step(_of_step(calm, key), _of_step(stormy, key))

    def _compare_step(self, calm, stormy):
        """A storm may cost a step its verdict, but may change none."""
        expected, found = _worst(calm), _worst(stormy)
        self.counts["failing steps"] += expected == "fail"
        if found == "invalid":
            if expected != found:
                self.counts["steps left without a verdict"] += 1
                self.doubts.add(next(f"{each['item']}: {each['note']}" for each in stormy if each["verdict"] == found))
        elif found != expected:
            raise Broken("false fail" if found == "fail" else "false pass", f"{stormy}, but in peace {calm}")
        for quantity in {each["quantity"] for each in calm if each["verdict"] == "fail"}:
            if _worst(each for each in stormy if each["quantity"] == quantity) == "pass":
                raise Broken("false pass", f"{quantity}: {stormy}, but in peace {calm}")


def _of_step(result, key):
    return [each for each in result["results"] if each["step"] == key]


def _outline(results):
    return Counter((each["quantity"], each["value"], each["verdict"]) for each in results)


def _worst(results):
    verdicts = {each["verdict"] for each in results}
    return next((verdict for verdict in ("fail", "invalid", "pass") if verdict in verdicts), "")
