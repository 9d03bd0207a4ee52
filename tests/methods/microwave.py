"""What the microwave and radiated tests share."""

import math

from giteki_reports.language import Language
from tests import benches


def microwatts_dbm(power_uw):
    return 10 * math.log10(power_uw / 1000)


def measure(standard, item, **planted):
    """One item's results. Whatever they say must have its Japanese."""
    results, say = benches.measure(standard, item, **planted), Language("ja")
    for each in results:
        say(each["note"]), say(each["quantity"])
    assert say.missing <= {item}
    return results


def at(results, frequency_hz):
    """The worst result of the band that holds a frequency. On a test site there is one for each polarisation."""
    found = [
        each
        for each in results
        if each["value"] is not None and each["details"]["above_hz"] < frequency_hz <= each["details"]["upto_hz"]
    ]
    return max(found, key=lambda each: each["value"])


def searched_hz(results):
    """The ranges that were searched, with neighbours joined."""
    joined = []
    bands = [each["details"] for each in results if each["value"] is not None]
    for low_hz, high_hz in sorted((each["above_hz"], each["upto_hz"]) for each in bands):
        joined.append((joined.pop()[0] if joined and joined[-1][1] >= low_hz else low_hz, high_hz))
    return joined


def planted_spurs(levels_dbm, offset_db=0.0):
    return [f"{hz}:{dbm + offset_db}" for hz, dbm in levels_dbm.items()]


def declaring(**tables):
    """An `edit_equipment` that sets keys of the equipment file."""
    return lambda equipment: equipment.update(tables)
