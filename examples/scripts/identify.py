"""List the instruments, and ask one a raw SCPI question."""

from giteki import Client

with Client() as bench:
    for instrument in bench.status()["instruments"]:
        identity = instrument["identity"]
        print(f"{instrument['name']}: {identity['maker']} {identity['model']}, as {', '.join(instrument['roles'])}")
    print(bench.query("sa", "*IDN?"))
