"""First contact with an instrument."""

import dataclasses

from giteki_daemon.session import Session, method
from giteki_daemon.sharing import use
from giteki_plugins.conformance import Examination, examine
from giteki_plugins.driver import Driver


@method("instrument.check")
async def check(session: Session, name: str) -> Examination:
    """Exercise an instrument's roles with its outputs off, and return each outcome with what was said."""
    daemon, instrument = session.daemon, session.daemon.bench[name]
    routes = [path.switches[name] for path in daemon.bench.file.rf_paths.values() if name in path.switches]

    async def work(driver: Driver) -> Examination:
        return await examine(driver, instrument.roles, routes, instrument.settings.options)

    await daemon.bench.connect()
    if instrument.online:
        return await use(daemon, session, name, work, changes=True)
    # What it says while its driver fails to open it is the most telling transcript of all.
    daemon.leases.check(session, name)
    spare = type(instrument.driver)(dataclasses.replace(instrument.driver.context))
    examination = await examine(spare, (), options=instrument.settings.options)
    examination.outcomes[0].verdict = "fail"
    examination.outcomes[0].note = examination.outcomes[0].note or instrument.problem
    return examination
