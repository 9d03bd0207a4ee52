"""Where instruments may be: what the network, the USB bus and the serial ports say before anything is asked."""

import fnmatch
import glob
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from giteki_plugins.driver import Identity
from giteki_protocols.errors import BenchError
from giteki_protocols.links import serial_device
from giteki_protocols.links.visa_sockets import load_pyvisa_py
from giteki_protocols.mdns import Service

_PORTMAPPER_PORT, _HISLIP_PORT = 111, 4880
_USBTMC = {"bInterfaceClass": 0xFE, "bInterfaceSubClass": 3}
# The fastest link first. The last gives only a web port, but LXI instruments usually speak VXI-11 too.
LXI_TYPES = ["_scpi-raw._tcp.local.", "_hislip._tcp.local.", "_vxi-11._tcp.local.", "_lxi._tcp.local."]


@dataclass(frozen=True)
class Candidate:
    addresses: tuple[str, ...]
    claims: tuple[str, ...] = ()
    """Its maker, model, serial number and firmware, as far as it tells them unasked."""
    plugging: object = None
    """Differs after it has been plugged in again."""

    @property
    def identity(self) -> Identity:
        return Identity(**dict(zip(Identity.model_fields, self.claims, strict=False)))


def lan_candidates(services: Iterable[Service]) -> list[Candidate]:
    units: dict[tuple[str, str], list[Service]] = {}
    for service in sorted(services, key=lambda each: LXI_TYPES.index(each.kind)):
        units.setdefault((service.host, service.name), []).append(service)
    candidates = []
    for offered in units.values():
        text = {key: value for each in offered for key, value in each.text.items() if value}
        claims = tuple(text.get(key, "") for key in ("manufacturer", "model", "serialnumber", "firmwareversion"))
        usable = [each for each in offered if each.kind != LXI_TYPES[-1]] or offered
        candidates.append(Candidate(tuple(map(_lan_address, usable)), claims))
    return candidates


def _lan_address(service: Service) -> str:
    kind, host, port = LXI_TYPES.index(service.kind), service.host, service.port
    return [
        f"TCPIP::{host}::{port}::SOCKET",
        f"TCPIP::{host}::hislip0{'' if port == _HISLIP_PORT else f',{port}'}::INSTR",
        f"TCPIP::{host}{'' if port == _PORTMAPPER_PORT else f',{port}'}::inst0::INSTR",
        f"TCPIP::{host}::inst0::INSTR",
    ][kind]


def usb_candidates(warnings: list[str]) -> list[Candidate]:
    """It blocks. PyVISA's own listing is not used, because it also broadcasts on every network."""
    load_pyvisa_py()
    import usb.core
    import usb.util
    from pyvisa_py.protocols.usbutil import find_devices, find_interfaces

    try:
        devices = [each for each in find_devices() if find_interfaces(each, **_USBTMC)]
    except usb.core.NoBackendError:
        raise BenchError("USB was not searched: install libusb") from None
    except OSError as error:
        raise BenchError(f"USB was not searched: {error}") from None
    candidates = []
    for device in devices:
        ids = f"0x{device.idVendor:04X}::0x{device.idProduct:04X}"
        try:
            claims = tuple(
                (each or "").strip("\0 ") for each in (device.manufacturer, device.product, device.serial_number)
            )
            candidates.append(Candidate((f"USB0::{ids}::{claims[2]}::INSTR",), claims, (device.bus, device.address)))
        except (ValueError, OSError, NotImplementedError):
            warnings.append(f"the USB instrument {ids} cannot be read: you may lack permission, or a libusb driver")
        finally:
            usb.util.dispose_resources(device)
    return candidates


def serial_candidates(patterns: Sequence[str]) -> list[Candidate]:
    """It blocks. A port with several names is listed once, under the first that matches."""
    if not patterns:
        return []
    from serial.tools.list_ports import comports

    listed = [each.device for each in comports()]
    ports: dict[str, Candidate] = {}
    for pattern in patterns:
        for name in sorted({*glob.glob(pattern), *fnmatch.filter(listed, pattern)}):
            try:
                plugging = os.stat(name).st_ctime_ns if os.path.isabs(name) else None
            except OSError:
                continue
            ports.setdefault(os.path.realpath(name), Candidate((f"ASRL{name}::INSTR",), plugging=plugging))
    return list(ports.values())


def place(address: str) -> str:
    """The same for two spellings of one address."""
    if device := serial_device(address):
        return os.path.realpath(device)
    parts = re.sub(r"^([A-Z]+)0?::", r"\1::", address.upper()).removesuffix("::INSTR").split("::")
    return "::".join(["USB", *parts[3:4]] if parts[0] == "USB" else [each for each in parts if each != "INST0"])
