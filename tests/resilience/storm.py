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
        troubles = [self._upset] * upsets + [self._fault] * faults
        self.rng.shuffle(troubles)
        self._start(self._blow(troubles, sorted((+self._lengths).items())))

    def _start(self, course):
        def advance():
            if next(course, False):
                self.lab.faults.after(1, advance)

        self.steps_done = 0
        self.lab.in_world(advance)

    def _blow(self, troubles, lengths):
        """Each step gets its share, at points all along it. The count starts again whenever the bench is made safe."""
        rng = self.rng
        for index, (step, length) in enumerate(lengths):
            while self.steps_done < step:
                yield True
            reached, left_over = 0, len(troubles) - len(troubles) // (len(lengths) - index)
            for point in sorted(rng.randint(1, length) for _ in troubles[left_over:]):
                if rng.random() < _SHARE_IN_RECOVERY:
                    self.lab.faults.after(rng.randint(1, _RECOVERY_COMMANDS), troubles.pop())
                    continue
                while self.steps_done == step:
                    yield True
                    if (reached := reached + 1 if self.lab.simulator.left_on() else 0) >= point:
                        break
                if self.steps_done != step:
                    break
                troubles.pop()()

    def _fault(self):
        simulator, rng = self.lab.simulator, self.rng
        ported = [name for name, device in simulator.devices.items() if not host_of(device)]
        name = rng.choice([rng.choice(ported), simulator.faults.last_addressed])
        # Nothing tells of a radio that restarts without dropping its link: see docs/safety.md.
        kind = rng.choice([each for each in simulator.faults.kinds_for(name) if (each, name) != ("reset", "radio")])
        simulator.faults.inject(Fault(kind, name, duration_s=rng.choice(_DURATIONS_S.get(kind, [None]))))

    def _upset(self):
        """A little later, so that it can fall between commands, or in the middle of a commit."""
        (kind,) = self.rng.choices(list(_UPSETS), list(_UPSETS.values()))
        asyncio.get_running_loop().call_later(self.rng.choice([0, self.rng.uniform(0, 0.03)]), self.strike, kind)

    def strike(self, kind):
        if kind in ("kill", "terminate"):
            self.lab.send(signal.SIGKILL if kind == "kill" else signal.SIGTERM)
        else:
            self.orders.put(kind)
