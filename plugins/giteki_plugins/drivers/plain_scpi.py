"""Any instrument that answers `*IDN?`. It fills no role, but can be shared and queried."""

from giteki_plugins.scpi import ScpiDriver


class PlainScpi(ScpiDriver):
    name = "scpi"
