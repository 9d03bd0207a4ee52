"""Switch the generator on and take a trace. However this script ends, the generator is switched off."""

from giteki import Client

with Client() as bench, bench.lease("sa", "sg", "sw", wait_s=60):
    bench["sw"].route({"A": 4, "B": 1})  # On the simulated bench, this joins the generator to the analyzer.
    bench["sg"].generate(frequency_hz=954.2e6, level_dbm=-20)
    trace = bench["sa"].sweep(center_hz=954.2e6, span_hz=1e6, rbw_hz=10e3)

highest = trace.levels_dbm.argmax()
print(f"peak: {trace.levels_dbm[highest]:.1f} dBm at {trace.frequencies_hz[highest] / 1e6:.3f} MHz")
