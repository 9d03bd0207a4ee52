"""A procedure: each harmonic of the unmodulated carrier, against the carrier itself."""

from collections.abc import Iterable

from giteki_methods.case import Case
from giteki_methods.limits import DecibelLimit
from giteki_methods.planner import Planner
from giteki_methods.procedure import Findings, Procedure
from giteki_methods.records import StepPlan
from giteki_methods.results import Invalid, Plot
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer, Sweep
from giteki_plugins.roles.radio import Mode

_SPAN_HZ, _RBW_HZ, _SWEEP_S = 1e6, 10e3, 0.1


class Harmonics(Procedure):
    name = "harmonics"
    # The keys of the item's table in a standard.
    orders: list[int]
    limit: DecibelLimit

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        for point in planner.points():
            carrier_hz = float(point["frequency_hz"])
            band_hz = (carrier_hz - _SPAN_HZ, max(self.orders) * carrier_hz + _SPAN_HZ)
            route = planner.route(point, Analyzer, band_hz=band_hz)
            yield planner.step(point, route, modes=[Mode.CARRIER], estimate_s=(2 + len(self.orders)) * _SWEEP_S)

    async def measure(self, step: Step) -> None:
        async with step.radio_in(Mode.CARRIER):
            # The carrier comes last, which proves that the radio was still sending.
            for order in (*self.orders, 1):
                center_hz = order * step.frequency_hz
                sweep = Sweep(center_hz=center_hz, span_hz=_SPAN_HZ, rbw_hz=_RBW_HZ, sweep_time_s=_SWEEP_S)
                await step.capture(f"order-{order}", sweep)

    def judge(self, case: Case) -> Findings:
        carrier_dbm = float(case.levels_dbm("order-1").max())
        if carrier_dbm < case.plan.carrier_dbm - 10:
            raise Invalid("no carrier")
        for order in self.orders:
            ratio_db = float(case.levels_dbm(f"order-{order}").max()) - carrier_dbm
            yield case.judged(f"harmonic {order}", ratio_db, self.limit, at_hz=order * case.frequency_hz)
            yield Plot(title=f"Harmonic {order}", traces=[f"order-{order}"])
