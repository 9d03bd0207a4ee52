"""What every simulated chamber with a remote port shares."""

from giteki_sim.device import Device


class RemoteChamber(Device):
    roles = ("chamber",)
    has_alarm = True

    def is_on(self) -> bool:
        return self.world.radio.air.running

    def reboot(self) -> None:
        self.world.radio.air.running = False

    def set_alarm(self, on: bool) -> None:
        self.world.radio.air.alarm = on
