"""When a night's kills and faults strike. It is stepped by the simulator, as each command arrives."""

import asyncio
import queue
import signal
from collections import Counter

from giteki_sim.faults import Fault
from giteki_sim.racks import host_of

_UPSETS = {"kill": 10, "terminate": 1, "abort": 1, "stop": 1, "pause": 1}
_DURATIONS_S = {"delay": (0.2, 1.3), "unplug": (1, 10, 40, 500), "hang": (1, 10, 500), "alarm": (5, 40, 500)}
_SHARE_IN_RECOVERY, _RECOVERY_COMMANDS = 0.25, 40


class Storm:
    """Only commands that find something on are counted, or most troubles would be spent on reconnecting."""

    def __init__(self, lab, rng):
        self.lab, self.rng = lab, rng
        self.orders = queue.SimpleQueue()
        """What the operator is to ask of the daemon."""
        self.steps_done = 0
        self._lengths = Counter()

    def survey(self):
        """Learn from a calm run how many commands each step takes."""

        def count():
            while True:
                self._lengths[self.steps_done] += bool(self.lab.simulator.left_on())
                yield True

        self._start(count())

    def break_out(self, upsets, faults):
        self._start(self._blow(upsets, faults, sorted((+self._lengths).items())))

    def _start(self, course):
        def advance():
            if next(course, False):
                self.lab.faults.after(1, advance)

        self.steps_done = 0
        self.lab.in_world(advance)

    def _blow(self, upsets, faults, lengths):
        """Each step gets its share, at points all along it. What a step outruns is left for the next."""
        for index, (step, length) in enumerate(lengths):
            while self.steps_done < step:
                yield True
            steps_left = len(lengths) - index
            for _ in range(self._share(upsets, steps_left)):  # Each makes the step begin again.
                upsets -= yield from self._strike_at(step, [self.rng.randint(1, length)], self._upset)
            points = sorted(self.rng.randint(1, length) for _ in range(self._share(faults, steps_left)))
            faults -= yield from self._strike_at(step, points, self._fault)

    def _share(self, troubles, steps):
        return int(troubles / steps + self.rng.random())

    def _strike_at(self, step, points, trouble):
        """Returns how many struck. The count of commands starts again whenever the bench is made safe."""
        reached = 0
        for struck, point in enumerate(points):
            if self.rng.random() < _SHARE_IN_RECOVERY:
                self.lab.faults.after(self.rng.randint(1, _RECOVERY_COMMANDS), trouble)
                continue
            while True:
                yield True
                if self.steps_done != step:
                    return struck
                if (reached := reached + 1 if self.lab.simulator.left_on() else 0) >= point:
                    break
            trouble()
        return len(points)

    def _fault(self):
        simulator, rng = self.lab.simulator, self.rng
        ported = [name for name, device in simulator.devices.items() if not host_of(device)]
        name = rng.choice([rng.choice(ported), simulator.faults.last_addressed])
        kinds = simulator.faults.kinds_for(name)
        if name == "radio" and simulator.world.radio.mode == "receive":
            kinds.remove("reset")  # Nothing tells of a receiver that stops in silence: see docs/safety.md.
        kind = rng.choice(kinds)
        simulator.faults.inject(Fault(kind, name, duration_s=rng.choice(_DURATIONS_S.get(kind, [None]))))

    def _upset(self):
        """A little later, so that it can fall between commands, or in the middle of a commit."""
        (kind,) = self.rng.choices(list(_UPSETS), list(_UPSETS.values()))
        asyncio.get_running_loop().call_later(self.rng.choice([0, self.rng.uniform(0, 0.01)]), self.strike, kind)

    def strike(self, kind):
        if kind in ("kill", "terminate"):
            self.lab.send(signal.SIGKILL if kind == "kill" else signal.SIGTERM)
        else:
            self.orders.put(kind)
