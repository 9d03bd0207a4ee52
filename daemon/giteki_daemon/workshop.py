"""The parts of the daemon that runs use."""

from dataclasses import dataclass

from giteki_daemon.bench import Bench
from giteki_daemon.events import Events
from giteki_daemon.guard import Guard
from giteki_daemon.leases import Leases
from giteki_daemon.prompts import Prompts
from giteki_daemon.store import Store
from giteki_methods.registry import Registry


@dataclass
class Workshop:
    bench: Bench
    store: Store
    leases: Leases
    prompts: Prompts
    events: Events
    guard: Guard
    registry: Registry
